# Scores of predictive distributions against what happened.

# The sum over counts of (F(k) - [y <= k])^2. Where those are many, F is taken in the middle of
# cells.
ranked_probability_score <- function(distribution, y) {
  if (!distribution$discrete) {
    sd <- sqrt(distribution$variance)
    z <- (y - distribution$mean) / sd
    return(sd * (z * (2 * pnorm(z) - 1) + 2 * dnorm(z) - 1 / sqrt(pi)))
  }
  from <- distribution$quantile(1e-8)
  end <- distribution$quantile(1 - 1e-6) + 1
  # Up to 2,000 cells of one width or, for a long tail, 160 whose width grows with the count.
  least <- if (isTRUE(distribution$long_tailed)) 1 else ceiling((end - from) / 2000)
  growth <- if (isTRUE(distribution$long_tailed)) ((end + 1) / (from + 1))^(1 / 160) - 1 else 0
  score <- pmax(from - y, 0)
  while (any(open <- from < end, na.rm = TRUE)) {
    width <- open * pmax(least, floor(growth * (from + 1) / 2) * 2 + (growth > 0))
    below <- ifelse(open, distribution$cdf(ifelse(open, from + width %/% 2, NA)), 0)
    reached <- pmin(pmax(from + width - y, 0), width)
    score <- score + (width - reached) * below^2 + reached * (1 - below)^2
    from <- from + width
  }
  score + pmax(y - from, 0)
}

# A row for each observed value of `rows` and each of the named `forecasts`.
score_forecasts <- function(rows, forecasts, level) {
  do.call(rbind, Map(function(distribution, name) {
    scored <- cbind(
      model = rep(name, nrow(rows)), rows, prediction_interval(distribution, level),
      log_score = -distribution$log_density(rows$observed),
      rps = ranked_probability_score(distribution, rows$observed)
    )
    scored[!is.na(rows$observed), ]
  }, forecasts, names(forecasts)))
}

# A row of scores for each combination of the columns `by`. A forecast may have a `weight`.
mean_scores <- function(forecasts, by) {
  groups <- split(
    forecasts, lapply(rev(forecasts[by]), function(x) factor(x, unique(x))), drop = TRUE
  )
  scores <- do.call(rbind, lapply(groups, function(group) {
    key <- group[1L, by, drop = FALSE]
    group <- group[!is.na(group$fit), ]
    error <- group$observed - group$fit
    weight <- group[["weight"]] %||% rep(1L, nrow(group))
    average <- function(x) weighted.mean(x, weight)
    cbind(
      key, n = sum(weight), rmse = sqrt(average(error^2)), mae = average(abs(error)),
      log_score = average(group$log_score), rps = average(group$rps),
      coverage = average(group$lwr <= group$observed & group$observed <= group$upr)
    )
  }))
  `rownames<-`(scores, NULL)
}

# Blanks each forecast that one of the models could not make, so that all are scored on the same
# rows. The models' rows are in step. One that made no forecast at all takes none from the others.
on_shared_rows <- function(forecasts) {
  lacking <- Filter(Negate(all), split(is.na(forecasts$fit), forecasts$model))
  place <- ave(seq_len(nrow(forecasts)), forecasts$model, FUN = seq_along)
  forecasts$fit[place %in% which(Reduce(`|`, lacking, FALSE))] <- NA
  forecasts
}

# Gathers the scored forecasts of many tasks, overall and by the column `by`.
new_assessment <- function(results, tasks, by, title, level) {
  failures <- failure_counts(results, tasks)
  forecasts <- `rownames<-`(do.call(rbind, results[!is_failure(results)]), NULL)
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
