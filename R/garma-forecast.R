# What the feedback of logs does to a GARMA model's forecasts.

#' @export
simulates_means.tallyfit_garma <- function(fit) TRUE

# Where the log of a weak rate is fed back, the other parameters make up for that log, and so must
# follow its move. So it is the scores that are moved, as near as they come to natural_targets().
#' @export
weak_moves.tallyfit_garma <- function(fit, root, scores, parts) {
  part <- parts[[1L]]
  shortfall <- natural_targets(part, scores) - part$loadings %*% scores
  axes <- svd(part$loadings[part$weak, , drop = FALSE])
  kept <- axes$d > weak_error
  along <- crossprod(axes$u[, kept, drop = FALSE], shortfall[part$weak, , drop = FALSE])
  correction <- axes$v[, kept, drop = FALSE] %*% (along / axes$d[kept])
  root %*% (scores + correction)
}

#' @export
overflow_cause.tallyfit_garma <- function(fit) {
  paste(
    "the fitted dynamics are explosive. Use a shorter horizon, a model whose roots lie outside the",
    "unit circle, or `ingarch()`."
  )
}

#' @export
dynamics_cause.tallyfit_garma <- function(fit) {
  effect <- if (any(response(fit) == 0, na.rm = TRUE)) {
    "swings widely between zeros and large counts."
  } else {
    "compounds any growth."
  }
  paste(
    "The likely cause is the feedback of logs, which", effect,
    "Use `ingarch()`, which feeds back the counts themselves."
  )
}

# The model's mean is not its level, and its likelihood does not tie it to that of the counts.
#' @export
warn_if_drawn_away.tallyfit_garma <- function(fit, means) {
  average <- mean(response(fit), na.rm = TRUE)
  if (!any(means > long_run_ratio * average, na.rm = TRUE)) return(invisible())
  # The note on the roots has said it already.
  if (!has_stable_dynamics(fit)) return(invisible())
  own <- long_run_mean(fit)
  if (own <= long_run_ratio * average) return(invisible())
  size <- if (is.finite(own)) paste("about", rounded_number(signif(own, 2L))) else "without bound"
  warn(
    "forecast", "The forecasts reach a mean of ", rounded_number(max(means, na.rm = TRUE)),
    " a step, and the model's own long-run mean is ", size, ", where the mean count is ",
    rounded_number(average), ". ", dynamics_cause(fit)
  )
}

# How many counts are drawn to find that mean.
long_run_counts <- 3e4

# The mean of series that are simulated at the fitted times, always from the same random numbers.
long_run_mean <- function(fit) {
  series <- feedback_series(fit)
  history <- series$y[seq_len(fit$condition_on)]
  counted <- !is.na(series$y[seq_along(series$y) > fit$condition_on])
  paths <- ceiling(long_run_counts / length(series$y))
  drawn <- tryCatch(
    with_seed(1L, feedback_paths(fit, history, feedback_dynamics(fit, series), paths)),
    tallyfit_error_estimation = function(e) NULL
  )
  if (is.null(drawn)) Inf else mean(drawn$mean[, counted])
}
