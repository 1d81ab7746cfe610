# The forms that a column of times could have, from its look alone. time-guess.R chooses among them.

# No code is a number under this.
least_code <- 100

# Decimals are stored inexactly, so a multiple of one counts as whole within this.
decimal_tolerance <- 1e-6

whole_number_templates <- c(
  "%Y%m%d", "%d%m%Y", "%m%d%Y", "%Y%m", "%Y%V", "%Y%E", "%Y0%q", "%Y%j", "%Y%q", "%Y%-m", "%Y%-V",
  "%y%m%d", "%d%m%y", "%m%d%y", "%m%Y", "%y%m", "%y%V"
)

decimal_templates <- c("%Y.%m", "%Y.%V", "%Y.%E", "%Y.%q")

spreadsheet_origin <- -25569

# The forms of numbers that count from an `origin`, which is in days since 1970.
day_counts <- list(
  spreadsheet = list(origin = spreadsheet_origin, per_day = 1),
  r = list(origin = 0, per_day = 1),
  sas_and_stata = list(origin = -3653, per_day = 1),
  old_mac = list(origin = -24107, per_day = 1),
  unix_seconds = list(origin = 0, per_day = seconds_per_day)
)

# The templates of the codes that a column of numbers could be.
number_templates <- function(values) {
  if (any(values < least_code)) return(character())
  if (all(values == round(values))) return(whole_number_templates)
  if (all(off_whole(100 * values) < decimal_tolerance)) decimal_templates else character()
}

# A run of digits, or of letters.
run_pattern <- "[0-9]+|[[:alpha:]]+"

split_runs <- function(text) regmatches(text, gregexpr(run_pattern, text))

# The words that may mark a period, as in "2019-W03", with the roles that it may then have.
period_words <- list(
  w = c("V", "E"), wk = c("V", "E"), week = c("V", "E"), kw = c("V", "E"), q = "q", m = "m"
)

# The codes that a column of text could be, from the fields and marks of its longest string.
text_codes <- function(text) {
  longest <- text[which.max(nchar(text))]
  runs <- split_runs(longest)[[1L]]
  is_month <- !is.na(month_of_name(runs))
  is_field <- is_month | grepl("^\\d", runs)
  orders <- role_orders(sum(is_field), tolower(runs[!is_field]))
  if (length(orders) == 0L) return(list())

  # A month's name fixes its place.
  is_name <- is_month[is_field]
  orders <- Filter(function(roles) all(roles[is_name] == "m"), orders)
  name_role <- if (any(nchar(runs[is_month]) > nchar("Sept"))) "B" else "b"
  has_two_digits <- nchar(runs[is_field]) == 2L
  widths <- lapply(split_runs(text), function(own) nchar(own)[which(is_field)])
  ever_one_digit <- do.call(pmin, widths) %in% 1L
  marks <- regmatches(longest, gregexpr(run_pattern, longest), invert = TRUE)[[1L]]
  marks <- gsub("%", "", marks)

  lapply(orders, function(roles) {
    roles[roles == "Y" & has_two_digits] <- "y"
    roles[is_name] <- name_role
    unpadded <- roles %in% c("m", "d", "V", "E") & ever_one_digit
    runs[is_field] <- paste0(ifelse(unpadded, "%-", "%"), roles)
    list(template = paste0(marks, c(runs, ""), collapse = ""), numeric = FALSE)
  })
}

# The roles that so many `fields` could have, in each possible order, beside these other `words`.
role_orders <- function(fields, words) {
  if (length(words) > 1L || !all(words %in% names(period_words))) return(list())
  if (fields == 3L) return(list(c("Y", "m", "d"), c("d", "m", "Y"), c("m", "d", "Y")))
  if (fields != 2L) return(list())
  periods <- if (length(words) == 1L) period_words[[words]] else c("m", "V", "E", "q")
  year_first <- lapply(periods, function(period) c("Y", period))
  c(year_first, lapply(year_first, rev))
}
