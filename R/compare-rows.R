# Whether two fits have the same data, so that their likelihoods compare.

#' @export
likelihood_rows.default <- function(fit) {
  frame <- model.frame(fit)
  weights <- as.double(frame[["(weights)"]] %||% rep(1, nrow(frame)))
  new_likelihood_rows(as.double(frame[[1L]]), rownames(frame), weights > 0, weights)
}

new_likelihood_rows <- function(y, id, used, weights = rep(1, length(y))) {
  data.frame(y = y, weights = weights, id = id)[used, ]
}

# Rows may match by name or by place: a tibble renumbers them, and sorting moves them. Returns each
# fit's names for them, in step.
check_same_rows <- function(a, b, labels = c("one fit", "the other")) {
  a <- likelihood_rows(a)
  b <- likelihood_rows(b)
  if (nrow(a) == nrow(b)) {
    by_name <- setequal(a$id, b$id) && same_cases(a, b[match(a$id, b$id), ])
    if (by_name) return(list(a$id, a$id))
    if (same_cases(a, b)) return(list(a$id, b$id))
  }
  abort_input(
    "The likelihoods cannot be compared, because the fits use ", row_difference(a, b, labels), "."
  )
}

same_cases <- function(a, b) all(a$y == b$y & a$weights == b$weights)

# How two tables from likelihood_rows() differ, as a phrase.
row_difference <- function(a, b, labels) {
  if (nrow(a) != nrow(b)) {
    paste0("different rows: ", labels[1L], " has ", nrow(a), " and ", labels[2L], " has ", nrow(b))
  } else if (!setequal(a$id, b$id)) {
    paste0("different rows: only ", labels[1L], " has ", in_rows(setdiff(a$id, b$id)))
  } else {
    what <- if (all(a$y == b$y)) "weights" else "responses"
    paste0("different ", what, " in ", labels[1L], " and ", labels[2L])
  }
}

# The fits, with those that score more of a series than the others estimated again on the same rows.
on_common_rows <- function(fits) {
  if (!all(vapply(fits, is_fit, NA)) || !any(vapply(fits, is_series, NA))) return(fits)
  counts <- lapply(fits, function(fit) response(fit)[observed_in_order(fit)])
  # Anything but the same counts is left for check_same_rows() to refuse.
  if (length(unique(counts)) > 1L) return(fits)
  sizes <- vapply(fits, function(fit) nrow(likelihood_rows(fit)), 0L)
  longer <- sizes > min(sizes)
  fits[longer] <- lapply(fits[longer], on_last_rows, min(sizes))
  fits
}

# The rows that have a response, in time order if there is one.
observed_in_order <- function(fit) {
  y <- response(fit)
  rows <- if (in_time(fit)) order(fit$position) else seq_along(y)
  rows[!is.na(y[rows])]
}

# The fit estimated with only the last `size` of those rows in its likelihood.
on_last_rows <- function(fit, size) {
  rows <- utils::tail(observed_in_order(fit), size)
  fit <- as_ml(fit)
  if (in_time(fit)) return(estimate(fit, condition_on = fit$position[rows[1L]] - 1L))
  estimate(with_rows(fit, rows))
}
