# Scores of predictive distributions against what happened.

# The chances that a score's sum leaves out at each end, where its terms are known to be 0 or 1.
unscored_tails <- c(lower = 1e-8, upper = 1e-6)

# The sum over counts of (F(k) - [y <= k])^2. Where those are many, F is taken in the middle of
# cells.
ranked_probability_score <- function(distribution, y) {
  if (!distribution$discrete) return(normal_crps(y, distribution$mean, sqrt(distribution$variance)))
  from <- distribution$quantile(unscored_tails[["lower"]])
  end <- distribution$quantile(1 - unscored_tails[["upper"]]) + 1
  width_at <- cell_widths(from, end, isTRUE(distribution$long_tailed))
  score <- pmax(from - y, 0)
  repeat {
    open <- from < end
    if (!any(open, na.rm = TRUE)) break
    width <- open * width_at(from)
    middle <- ifelse(open, from + width %/% 2, NA)
    below <- ifelse(open, distribution$cdf(middle), 0)
    # How many of the cell's counts are at or above the observed one.
    reached <- pmin(pmax(from + width - y, 0), width)
    score <- score + (width - reached) * below^2 + reached * (1 - below)^2
    from <- from + width
  }
  score + pmax(y - from, 0)
}

# A function that gives the width of the cell which begins at a count, for cells that go `from` one
# count to the `end`: up to 2,000 of one width or, for a long tail, 160 of odd widths that grow with
# the count.
cell_widths <- function(from, end, long_tailed) {
  if (!long_tailed) {
    width <- ceiling((end - from) / 2000)
    return(function(count) width)
  }
  growth <- ((end + 1) / (from + 1))^(1 / 160) - 1
  function(count) 2 * floor(growth * (count + 1) / 2) + 1
}

# The continuous ranked probability score of a normal distribution.
normal_crps <- function(y, mean, sd) {
  z <- (y - mean) / sd
  sd * (z * (2 * pnorm(z) - 1) + 2 * dnorm(z) - 1 / sqrt(pi))
}

# A row for each observed value of `rows` and each of the named `forecasts`.
score_forecasts <- function(rows, forecasts, level) {
  score <- function(distribution, name) {
    scored <- cbind(
      model = rep(name, nrow(rows)),
      rows,
      prediction_interval(distribution, level),
      log_score = -distribution$log_density(rows$observed),
      rps = ranked_probability_score(distribution, rows$observed)
    )
    scored[!is.na(rows$observed), ]
  }
  do.call(rbind, Map(score, forecasts, names(forecasts)))
}

# A row of scores for each combination of the columns `by`. A forecast may have a `weight`.
mean_scores <- function(forecasts, by) {
  # split() varies its first factor fastest.
  factors <- lapply(rev(forecasts[by]), function(x) factor(x, unique(x)))
  groups <- split(forecasts, factors, drop = TRUE)
  scores <- do.call(rbind, lapply(groups, group_scores, by))
  rownames(scores) <- NULL
  scores
}

group_scores <- function(group, by) {
  key <- group[1L, by, drop = FALSE]
  group <- group[!is.na(group$fit), ]
  error <- group$observed - group$fit
  weight <- group[["weight"]] %||% rep(1L, nrow(group))
  average <- function(x) weighted.mean(x, weight)
  cbind(
    key,
    n = sum(weight),
    rmse = sqrt(average(error^2)),
    mae = average(abs(error)),
    log_score = average(group$log_score),
    rps = average(group$rps),
    coverage = average(group$lwr <= group$observed & group$observed <= group$upr)
  )
}

# Blanks each forecast that one of the models could not make, so that all are scored on the same
# rows. The models' rows are in step. One that made no forecast at all takes none from the others.
on_shared_rows <- function(forecasts) {
  lacking <- FALSE
  for (own in split(is.na(forecasts$fit), forecasts$model)) {
    if (!all(own)) lacking <- lacking | own
  }
  place <- ave(seq_len(nrow(forecasts)), forecasts$model, FUN = seq_along)
  forecasts$fit[place %in% which(lacking)] <- NA
  forecasts
}

# Gathers the scored forecasts of many tasks, overall and by the column `by`.
new_assessment <- function(results, tasks, by, title, level) {
  failures <- failure_counts(results, tasks)
  forecasts <- do.call(rbind, results[!is_failure(results)])
  rownames(forecasts) <- NULL
  if (nrow(forecasts) == 0L) abort_input("No held-out response is observed.")
  if (!all(forecasts$converged)) {
    warn("convergence", "Some refits did not converge; see `converged` in the `forecasts`.")
  }
  shared <- on_shared_rows(forecasts)
  out <- list(scores = mean_scores(shared, "model"))
  out[[paste0("by_", by)]] <- mean_scores(shared, c("model", by))
  out <- c(out, list(forecasts = forecasts, failures = failures, level = level, title = title))
  structure(out, class = "tallyfit_assessment")
}

#' @rdname backtest
#' @param digits A whole number: the significant digits to print.
#' @export
print.tallyfit_assessment <- function(x, ..., digits = 4L) {
  print_lines(c(x$title, ""))
  print(x$scores, digits = digits, row.names = FALSE)
  coverage <- paste0("Coverage is of ", 100 * x$level, "% prediction intervals.")
  print_lines(c("", coverage, failure_lines(x$failures)))
  invisible(x)
}
