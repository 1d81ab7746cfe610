# The work that a GARMA or INGARCH model takes: its limit, and its progress.

# The most operations that one step of the search may take. A fit at the limit takes minutes.
largest_step_cost <- 5e10

# Work below this many operations is over before a progress bar would show.
least_shown_cost <- 1e7

# The operations in one step of the search, for a feedback_series(), the two sets of `lags`, and so
# many parameters.
step_cost <- function(series, lags, size) {
  times <- length(series$y)
  without_gaps <- times * size * (size + 4 * length(lags[[2L]])) + 10 * size^3
  if (!anyNA(series$y)) return(without_gaps)
  lags <- unlist(lags)
  if (length(lags) == 0L) return(without_gaps)
  # Through gaps, each pair of parameters takes a pass, which carries the state's covariance.
  state_size <- max(lags) / Reduce(common_divisor, lags)
  passes <- size * (size + 3) / 2
  without_gaps + passes * times * (500 + state_size^2 / 4)
}

common_divisor <- function(a, b) if (b == 0) a else common_divisor(b, a %% b)

check_step_cost <- function(series, lags, size, cost) {
  if (cost <= largest_step_cost) return(invisible())
  gaps <- sum(is.na(series$y))
  advice <- if (gaps > 0L) {
    "Gaps are costly with long lags: use shorter lags and fewer terms, or a stretch without gaps."
  } else {
    paste0(
      "Use fewer terms, or choose a few lags in place of `order`, as in `", names(lags)[1L],
      " = c(1, 7)`."
    )
  }
  abort(
    c("limit", "input"), "With ", big_number(size), " parameters on ", big_number(length(series$y)),
    " times", if (gaps > 0L) paste0(", ", big_number(gaps), " of them missing"),
    ", each step of the search would take about ", short_number(cost, 2L), " operations, over the ",
    "limit of ", largest_step_cost, ". ", advice
  )
}

# A function for C++ to call as it searches, or NULL. No one knows how many steps a search will
# take, so it shows the time so far. It closes when the caller returns.
search_ticker <- function(cost, env = parent.frame()) {
  if (cost < least_shown_cost || !shows_progress()) return(NULL)
  format <- "{cli::pb_spin} Searching for the maximum | {cli::pb_elapsed}"
  id <- cli::cli_progress_bar(format = format, .envir = env)
  function() cli::cli_progress_update(id = id, .envir = env)
}

# How many counts C++ draws between two ticks: `kPollSteps` in src/feedback/filter.cpp.
counts_per_tick <- 16384

# The same for drawing so many `counts`.
paths_ticker <- function(counts, env = parent.frame()) {
  report <- if (counts > 100 * counts_per_tick) progress_reporter("Paths", counts, env)
  if (is.null(report)) return(NULL)
  done <- 0
  function() {
    done <<- done + counts_per_tick
    report(done)
  }
}
