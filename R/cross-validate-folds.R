# K-fold cross-validation of a regression.

validate_folds <- function(fit, data, folds, seed) {
  if (!data$refit) abort_input("Without a refit, a regression's hidden rows would not be hidden.")
  if (!has_whole_weights(fit)) abort_input("Cross-validation needs weights that are whole numbers.")
  is_count <- is.numeric(folds) && length(folds) == 1L
  if (!is_count && !is.null(seed)) warn_unused("seed", "when the `folds` are given")
  folds <- if (is_count) random_folds(fit, folds, seed) else given_folds(fit, folds)
  labels <- folds$labels
  data <- c(data, list(fit = fit), folds)
  results <- run_tasks(length(labels), hide_fold, data, 1L, "Folds")
  done <- !is_failure(results)
  unknown <- unlist(lapply(results[done], `[[`, "unknown"))
  results[done] <- lapply(results[done], `[[`, "scored")
  title <- paste0(length(labels), "-fold cross-validation of ", uncapitalise(model_title(fit)))
  assessment <- new_assessment(results, "folds", "fold", title, data$level)
  if (length(unknown) > 0L) {
    warn("input", "Rows that the other folds cannot predict are not scored. ", unknown[1L])
  }
  assessment
}

# These two return the folds' `labels` and their `members`: a table of how much `weight` each `row`
# has in each `fold`, for those that have any.
random_folds <- function(fit, folds, seed) {
  weights <- prior_weights(fit)
  if (check_whole(folds, 2L) > sum(weights)) {
    abort_argument("folds", paste("at most the", big_number(sum(weights)), "rows"), folds)
  }
  check_size(folds, "folds", 1e6)
  draw <- if (sum(weights) <= most_dealt_cases) deal_cases else split_weights
  list(labels = seq_len(folds), members = with_seed(seed, draw(weights, folds)))
}

given_folds <- function(fit, folds) {
  weights <- prior_weights(fit)
  rows <- which(weights > 0)
  given <- cluster_values(fit, folds, "folds")[rows]
  labels <- distinct_ids(given)
  fold <- if (is.character(given)) match_ids(given, labels) else match(given, labels)
  list(labels = labels, members = data.frame(row = rows, fold = fold, weight = weights[rows]))
}

# Up to this many cases are dealt out one by one, into folds of equal size.
most_dealt_cases <- 1e6

deal_cases <- function(weights, folds) {
  row <- rep(seq_along(weights), weights)
  fold <- sample(rep_len(seq_len(folds), length(row)))
  pair <- row + as.double(length(weights)) * fold
  first <- which(!duplicated(pair))
  weight <- tabulate(match(pair, pair[first]))
  data.frame(row = row[first], fold = fold[first], weight = weight)
}

# Splits each row's weight among the folds by a multinomial draw, one binomial at a time.
split_weights <- function(weights, folds) {
  check_cells(as.double(length(weights)) * folds, "The rows by the `folds`", "Use fewer `folds`.")
  members <- vector("list", folds)
  for (fold in seq_len(folds)) {
    weight <- rbinom(length(weights), weights, 1 / (folds - fold + 1))
    weights <- weights - weight
    rows <- data.frame(row = seq_along(weight), fold = fold, weight = weight)
    members[[fold]] <- rows[weight > 0, ]
  }
  do.call(rbind, members)
}

# The task for the i-th fold: its `scored` rows, and why any of them are `unknown`. Its cases lose
# their weight, so that the design stays as it is.
hide_fold <- function(i, data) {
  fit <- data$fit
  own <- data$members[data$members$fold == i, ]
  weights <- prior_weights(fit)
  weights[own$row] <- weights[own$row] - own$weight
  rest <- estimate(with_weights(fit, weights))
  frame <- frame_rows(rest$model, own$row)
  table <- data.frame(
    fold = data$labels[i], row = rownames(frame), observed = response(rest)[own$row],
    converged = rest$converged
  )
  if (!is.null(fit$model[["(weights)"]])) table$weight <- own$weight
  scored <- score_forecasts(table, list(model = hidden_predictive(rest, own$row)), data$level)
  unknown <- NULL
  for (part in names(fit$parts)) {
    # What the whole fit cannot estimate either is taken as it is there.
    lost <- setdiff(aliased_rows(rest, part, frame), aliased_rows(fit, part, frame))
    if (length(lost) == 0L) next
    scored[lost, c("fit", "lwr", "upr", "log_score", "rps")] <- NA
    unknown <- paste0(aliasing_problem(rest, part, frame, lost, "the held-out data"), ".")
  }
  if (all(is.na(scored$fit))) abort_input(unknown)
  list(scored = scored, unknown = unknown)
}

# The distribution of the fit's `hidden` rows, given those that have weight.
hidden_predictive <- function(fit, hidden) UseMethod("hidden_predictive")

#' @export
hidden_predictive.tallyfit_regression <- function(fit, hidden) {
  regression_predictive(fit, frame_predictors(fit, frame_rows(fit$model, hidden)))
}
