# Times that are written as codes: text such as "2019-W03" or "Feb-15", and numbers such as 201502.
#
# A code is a template in the manner of strftime(), which reads it and writes it back:
#   %Y year, %y two-digit year, %m month, %b and %B its name, %d day, %j day of the year,
#   %q quarter, %V ISO week, %E epidemiological week (from Sunday)
# In lower case after a hyphen, as in %-m, a number has no leading zero.

code_field <- "%-?[YymbBdjqVE]"

code_fields <- function(template) regmatches(template, gregexpr(code_field, template))[[1L]]

code_roles <- function(template) sub("%-?", "", code_fields(template))

# The finest unit that a code can tell.
code_unit <- function(template) {
  units <- c(
    d = "day", j = "day", V = "week", E = "week", m = "month", b = "month", B = "month",
    q = "quarter"
  )
  units[names(units) %in% code_roles(template)][[1L]]
}

# The runs of digits and of letters in each string.
split_runs <- function(text) regmatches(text, gregexpr("[0-9]+|[[:alpha:]]+", text))

month_of_name <- function(name) {
  (match(tolower(name), tolower(c(month.abb, month.name, "Sept"))) - 1L) %% 12L + 1L +
    8L * (tolower(name) == "sept")
}

# A matrix of the text in each of the code's fields, with a row of NA where it does not fit. Between
# the fields, any marks or spaces will do.
match_code <- function(template, text) {
  shapes <- c(Y = "\\d{4}", y = "\\d{2}", b = "[a-z]+", B = "[a-z]+", j = "\\d{3}", q = "\\d")
  roles <- code_roles(template)
  literals <- regmatches(template, gregexpr(code_field, template), invert = TRUE)[[1L]]
  packed <- !any(grepl("[^[:alpha:]]", literals)) && !any(grepl("-", code_fields(template)))
  shape <- ifelse(roles %in% names(shapes), shapes[roles], if (packed) "\\d{2}" else "\\d{1,2}")
  between <- paste0("\\W*", gsub("\\W", "", literals), "\\W*")
  marked <- grepl("^\\W+$", literals) & seq_along(literals) %in% seq_along(roles)[-1L]
  between[marked] <- "\\W+"
  pattern <- paste0("^", paste0(between, c(paste0("(", shape, ")"), "$"), collapse = ""))
  found <- regexpr(pattern, text, perl = TRUE, ignore.case = TRUE)
  first <- attr(found, "capture.start")
  fields <- matrix(substring(text, first, first + attr(found, "capture.length") - 1L), length(text))
  fields[which(found < 0L), ] <- NA
  `colnames<-`(fields, roles)
}

# The first day of week 1, the first with four days in the year. Weeks begin on Monday (1) or
# Sunday.
first_week <- function(year, weekday) {
  fourth <- as.double(as.Date(sprintf("%04d-01-04", year), "%Y-%m-%d"))
  fourth - (fourth + 4 - weekday) %% 7
}

# The first year of the hundred that two-digit years stand for: the one that keeps them together.
first_of_century <- function(years) {
  years <- sort(unique(years))
  widest <- which.max(diff(c(years, years[1L] + 100)))
  last <- years[widest] + if (years[widest] < 50) 2000 else 1900
  span <- (years[widest] - years[widest %% length(years) + 1L]) %% 100
  last - span - (99 - span) %/% 2
}

# The first day of the period that each string names; NA where there is no such day.
read_code <- function(code, text) {
  fields <- match_code(code$template, text)
  field <- function(roles, otherwise = NULL) {
    role <- intersect(roles, colnames(fields))
    if (length(role) == 0L) return(otherwise)
    if (role %in% c("b", "B")) month_of_name(fields[, role]) else as.integer(fields[, role])
  }
  year <- field("Y", code$century + (field("y") - code$century) %% 100)
  week <- field(c("V", "E"))
  if (!is.null(week)) {
    weekday <- as.integer("V" %in% colnames(fields))
    day <- first_week(year, weekday) + 7 * (week - 1)
    return(.Date(replace(day, week < 1L | day >= first_week(year + 1L, weekday), NA)))
  }
  if ("j" %in% colnames(fields)) return(as.Date(paste(year, field("j")), "%Y %j"))
  month <- field(c("m", "b", "B"), 3L * field("q") - 2L)
  as.Date(paste(year, month, field("d", 1L), ""), "%Y %m %d ")
}

write_code <- function(code, dates) {
  roles <- code_roles(code$template)
  # A week belongs to the year of its middle day.
  middle <- as.POSIXlt(dates + if (code_unit(code$template) == "week") 3 else 0)
  month <- middle$mon + 1L
  values <- Map(function(role, field) {
    value <- switch(role,
      Y = middle$year + 1900L, y = middle$year %% 100L, m = month, b = month.abb[month],
      B = month.name[month], d = middle$mday, j = middle$yday + 1L, q = (month + 2L) %/% 3L,
      middle$yday %/% 7L + 1L
    )
    width <- if (grepl("-", field)) 1L else switch(role, Y = 4L, j = 3L, q = 1L, 2L)
    if (is.character(value)) value else sprintf("%0*d", width, value)
  }, roles, code_fields(code$template))
  text <- do.call(sprintf, c(gsub(code_field, "%s", code$template), unname(values)))
  replace(text, is.na(dates), NA)
}

# The codes that a column of numbers could be, each with the text that it is to be read from.
number_codes <- function(values) {
  if (any(values < 100)) return(list())
  whole <- all(values == round(values))
  templates <- if (whole) {
    c(
      "%Y%m%d", "%d%m%Y", "%m%d%Y", "%Y%m", "%Y%V", "%Y%E", "%Y0%q", "%Y%j", "%Y%q", "%Y%-m",
      "%Y%-V", "%y%m%d", "%d%m%y", "%m%d%y", "%m%Y", "%y%m", "%y%V"
    )
  } else if (all(abs(100 * values - round(100 * values)) < 1e-6)) {
    c("%Y.%m", "%Y.%V", "%Y.%E", "%Y.%q")
  }
  lapply(templates, function(template) list(template = template, numeric = TRUE))
}

# Numbers as the text of a code, with the zeros that numbers lose at either end.
code_text <- function(template, values) {
  if (grepl(".", template, fixed = TRUE)) {
    return(
      sub("(\\.\\d)0$", if (endsWith(template, "q")) "\\1" else "\\10", sprintf("%.2f", values))
    )
  }
  example <- write_code(list(template = template), .Date(0))
  width <- if (startsWith(template, "%Y")) 1L else nchar(example)
  sprintf("%0*.0f", width, values)
}

# The codes that a column of text could be, from the fields and marks of its longest string.
text_codes <- function(text) {
  model <- text[which.max(nchar(text))]
  runs <- split_runs(model)[[1L]]
  is_month <- !is.na(month_of_name(runs))
  is_field <- is_month | grepl("^\\d", runs)
  hints <- c(w = "V E", wk = "V E", week = "V E", kw = "V E", q = "q", m = "m")
  hint <- hints[tolower(runs[!is_field])]
  if (anyNA(hint) || length(hint) > 1L || !sum(is_field) %in% 2:3) return(list())
  periods <- if (length(hint) == 1L) strsplit(hint, " ")[[1L]] else c("m", "V", "E", "q")
  orders <- if (sum(is_field) == 3L) {
    list(c("Y", "m", "d"), c("d", "m", "Y"), c("m", "d", "Y"))
  } else {
    c(lapply(periods, function(p) c("Y", p)), lapply(periods, function(p) c(p, "Y")))
  }
  # A month's name fixes its place.
  orders <- Filter(function(roles) all(roles[is_month[is_field]] == "m"), orders)
  marks <- regmatches(model, gregexpr("[0-9]+|[[:alpha:]]+", model), invert = TRUE)[[1L]]
  shortest <- do.call(pmin, lapply(split_runs(text), function(x) nchar(x)[which(is_field)]))
  lapply(orders, function(roles) {
    roles[roles == "Y" & nchar(runs[is_field]) == 2L] <- "y"
    roles[is_month[is_field]] <- if (any(nchar(runs[is_month]) > 4L)) "B" else "b"
    unpadded <- roles %in% c("m", "d", "V", "E") & shortest %in% 1L
    runs[is_field] <- paste0("%", ifelse(unpadded, "-", ""), roles)
    list(template = paste0(gsub("%", "", marks), c(runs, ""), collapse = ""), numeric = FALSE)
  })
}
