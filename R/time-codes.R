# Times that are written as codes: text such as "2019-W03" or "Feb-15", and numbers such as 201502.
#
# A code has a `template` in the manner of strftime(), which reads it and writes it back:
#   %Y year, %y two-digit year, %m month, %b and %B its name, %d day, %j day of the year,
#   %q quarter, %V ISO week, %E epidemiological week (from Sunday)
# After a hyphen, as in %-m, a number has no leading zero. Each of these is a field, and its letter
# is its role. Two-digit years stand for the hundred years from the code's `century` on.

code_field <- "%-?[YymbBdjqVE]"

default_century <- 1950

code_fields <- function(template) regmatches(template, gregexpr(code_field, template))[[1L]]

code_roles <- function(template) sub("%-?", "", code_fields(template))

# The number of characters in a code whose fields are all padded numbers.
code_width <- function(template) nchar(write_code(list(template = template), .Date(0)))

# The finest unit that a code can tell.
code_unit <- function(template) {
  roles <- code_roles(template)
  if (any(c("d", "j") %in% roles)) return("day")
  if (any(c("V", "E") %in% roles)) return("week")
  if (any(c("m", "b", "B") %in% roles)) "month" else "quarter"
}

# A regular expression that captures each field. Between the fields, any marks or spaces will do.
code_pattern <- function(template) {
  found <- gregexpr(code_field, template)
  fields <- regmatches(template, found)[[1L]]
  # What stands before, between and after the fields.
  literals <- regmatches(template, found, invert = TRUE)[[1L]]

  # Only its width tells where a field ends, if no mark does.
  packed <- !any(grepl("[^[:alpha:]]", literals)) && !any(grepl("-", fields, fixed = TRUE))
  own_shapes <- c(Y = "\\d{4}", y = "\\d{2}", b = "[a-z]+", B = "[a-z]+", j = "\\d{3}", q = "\\d")
  shapes <- own_shapes[sub("%-?", "", fields)]
  shapes[is.na(shapes)] <- if (packed) "\\d{2}" else "\\d{1,2}"

  separators <- paste0("\\W*", gsub("\\W", "", literals), "\\W*")
  between_fields <- seq_along(literals) > 1L & seq_along(literals) <= length(fields)
  separators[between_fields & grepl("^\\W+$", literals)] <- "\\W+"
  captures <- paste0("(", shapes, ")")
  paste0("^", paste0(separators, c(captures, "$"), collapse = ""))
}

# A matrix of the text in each field, named by its role, with a row of NA where it does not fit.
match_code <- function(template, text) {
  found <- regexpr(code_pattern(template), text, perl = TRUE, ignore.case = TRUE)
  first <- attr(found, "capture.start")
  last <- first + attr(found, "capture.length") - 1L
  fields <- matrix(substring(text, first, last), length(text))
  fields[which(found < 0L), ] <- NA
  colnames(fields) <- code_roles(template)
  fields
}

# The first year of the hundred that two-digit years stand for: the one that keeps them together.
first_of_century <- function(years) {
  years <- sort(unique(years))
  # On a circle of 100 years, they end where the widest gap begins.
  widest <- which.max(diff(c(years, years[1L] + 100)))
  last <- years[widest]
  first <- years[widest %% length(years) + 1L]
  span <- (last - first) %% 100
  room_before <- (99 - span) %/% 2
  whole_year(last, default_century) - span - room_before
}

whole_year <- function(two_digits, century) century + (two_digits - century) %% 100

# The first day of the period that each string names; NA where there is no such day.
read_code <- function(code, text) {
  fields <- match_code(code$template, text)
  has <- function(role) role %in% colnames(fields)
  number <- function(role) as.integer(fields[, role])

  year <- if (has("Y")) number("Y") else whole_year(number("y"), code$century)
  if (has("V")) return(week_date(year, number("V"), weekday = 1L))
  if (has("E")) return(week_date(year, number("E"), weekday = 0L))
  if (has("j")) return(as.Date(paste(year, number("j")), "%Y %j"))
  month <- if (has("m")) {
    number("m")
  } else if (has("q")) {
    3L * number("q") - 2L
  } else {
    month_of_name(fields[, colnames(fields) %in% c("b", "B")])
  }
  day <- if (has("d")) number("d") else 1L
  as.Date(paste(year, month, day, ""), "%Y %m %d ")
}

# The first day of each week, or NA if its year has no such week. `weekday` is first_week()'s.
week_date <- function(year, week, weekday) {
  day <- first_week(year, weekday) + 7 * (week - 1)
  day[week < 1L | day >= first_week(year + 1L, weekday)] <- NA
  .Date(day)
}

write_code <- function(code, dates) {
  # A week belongs to the year of its middle day.
  to_middle <- if (code_unit(code$template) == "week") 3 else 0
  parts <- as.POSIXlt(dates + to_middle)
  values <- lapply(code_fields(code$template), write_field, parts)
  text <- do.call(sprintf, c(gsub(code_field, "%s", code$template), values))
  text[is.na(dates)] <- NA
  text
}

# The text of one field, such as "%-m", for dates whose `parts` are from as.POSIXlt().
write_field <- function(field, parts) {
  role <- sub("%-?", "", field)
  month <- parts$mon + 1L
  if (role == "b") return(month.abb[month])
  if (role == "B") return(month.name[month])
  value <- switch(EXPR = role,
    Y = parts$year + 1900L,
    y = parts$year %% 100L,
    m = month,
    d = parts$mday,
    j = parts$yday + 1L,
    q = (month + 2L) %/% 3L,
    V = ,
    E = parts$yday %/% 7L + 1L
  )
  width <- if (startsWith(field, "%-")) 1L else switch(role, Y = 4L, j = 3L, q = 1L, 2L)
  sprintf("%0*d", width, value)
}

# Numbers as the text of a code, with the zeros that numbers lose at either end.
code_text <- function(template, values) {
  if (!grepl(".", template, fixed = TRUE)) {
    width <- if (startsWith(template, "%Y")) 1L else code_width(template)
    return(sprintf("%0*.0f", width, values))
  }
  text <- sprintf("%.2f", values)
  # A quarter has one decimal.
  if (endsWith(template, "q")) sub("(\\.\\d)0$", "\\1", text) else text
}
