#' Times, steps and gaps
#'
#' Every model in time reads its `time` in the same way, and gives times back as they came in: in
#' forecasts, tables and plots. Rows that are wholly empty are dropped.
#'
#' @section Forms:
#' | Kind | Examples |
#' |---|---|
#' | Classes | `Date`, `POSIXct`, `difftime`, and the periods of zoo and tsibble |
#' | Dates as text | `2015-02-01`, `2015-02-01 06:30`, `25/02/2015`, `1 Feb 2015` |
#' | Periods as text | `2015-02`, `02/2015`, `2015 Feb`, `Feb-15`, `2019-W03`, `2001 Q1` |
#' | Codes | `20150201`, `870603`, `201502`, `201903` (week), `2015.02`, `2001.1` (quarter) |
#' | Codes with a time of day | `2021013123` (hours 0 to 23, or 1 to 24), `202101312330` |
#' | Day numbers | A spreadsheet's, if they are the starts or ends of months |
#' | Plain numbers | Counters, years, decimal years |
#' | Columns | `~ year + month`, `~ year + week`, `~ year + quarter`, `~ year + month + day` |
#'
#' A code is read only if the column settles its meaning, by being regular under one reading and not
#' under the others. Otherwise it is an error, which `step` or [as.Date()] resolves. Weeks are ISO
#' weeks, unless a week 53 shows that they begin on Sunday; a year of 53 weeks with no row for the
#' last has a gap there. Month names are English.
#'
#' @section The step:
#' By default the step is the longest that divides the differences between the times. If that would
#' leave nearly nothing but gaps, it is an error that asks for `step`.
#'
#' * `"hour"`, `"day"`, `"week"`, `"month"`, `"quarter"` and `"year"` put each time in its period,
#'   so that roughly monthly visits are a monthly series. Two rows of a series in one period are an
#'   error.
#' * Under `"weekday"` Monday follows Friday, and forecasts skip weekends. Holidays are gaps.
#' * `"row"` takes the distinct times in order, as equally spaced. Forecasts then have no times of
#'   their own, unless `newdata` gives them.
#' * A number is the step of times that are plain numbers.
#'
#' A grid more than 100 times as long as the number of distinct times is refused, as a likely typing
#' error.
#'
#' @section Gaps, closed times and zeros:
#' A time with no row, or with a count of `NA`, is unknown, and not a count of 0. If many times have
#' no row, and the counts are small but never 0, a warning says that the table may list only the
#' times with cases.
#'
#' Some steps never occur in the data: a shop's Sundays, the hours when it is shut, the months
#' outside a season. They are found as the places in the day, week or year that have come round at
#' least twice without a count; with plain numbers, in any period of up to 366 steps that has come
#' round three times. A count series needs no covariates there, in the data or in `newdata`. Its
#' dependence runs on through those steps, with the covariates interpolated. If one lacks a
#' covariate, or has a level that the fit has not seen, its own forecast is `NA` and it adds nothing
#' to a running total. Otherwise, as under `y ~ 1`, it is forecast like an open step, and a running
#' total that counts it warns.
#'
#' A time with an exposure of 0, whose offset is `-Inf`, is a gap that is predicted as 0. The
#' leading `NA`s of a covariate, such as a lag leaves, shorten a count series. A lag in the
#' formula goes by rows, so it reaches across a missing one, and warns if they are out of order.
#'
#' @section A constant series:
#' Counts that are all the same, such as all 0, show nothing of any model's parameters. A count
#' series then gives a warning of class `tallyfit_warning_constant`, and a fit whose coefficients
#' are `NA`. Its forecast is that count, with certainty, and so its log-likelihood is 0.
#' @examples
#' weeks <- as.Date("2019-01-07") + 7 * 0:99
#' d <- data.frame(y = c(discoveries), week = as.integer(format(weeks, "%G%V")))
#' forecast(inar1(y ~ 1, d, time = ~week), h = 7)
#' @name tallyfit-time
NULL
