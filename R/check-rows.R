# Whether two fits have the same data, so that their likelihoods compare.

# The response, weights and names of the rows that enter the likelihood, in a fixed order.
likelihood_rows <- function(fit) UseMethod("likelihood_rows")

#' @export
likelihood_rows.default <- function(fit) {
  frame <- model.frame(fit)
  weights <- as.double(frame[["(weights)"]] %||% rep(1, nrow(frame)))
  new_likelihood_rows(as.double(frame[[1L]]), rownames(frame), weights > 0, weights)
}

new_likelihood_rows <- function(y, id, used, weights = rep(1, length(y))) {
  data.frame(y = y, weights = weights, id = id)[used, ]
}

# Row names are compared last and loosely: a tibble renumbers them, and sorting moves them.
check_same_rows <- function(a, b, labels = c("one fit", "the other")) {
  a <- likelihood_rows(a)
  b <- likelihood_rows(b)
  same <- function(a, b) all(a$y == b$y & a$weights == b$weights)
  reason <- if (nrow(a) != nrow(b)) {
    paste0("different rows: ", labels[1L], " has ", nrow(a), " and ", labels[2L], " has ", nrow(b))
  } else if (same(a, b) || identical(sort(a$id), sort(b$id)) && same(a, b[match(a$id, b$id), ])) {
    return(invisible())
  } else if (!setequal(a$id, b$id)) {
    paste0("different rows: only ", labels[1L], " has ", in_rows(setdiff(a$id, b$id)))
  } else {
    what <- if (all(a$y == b$y)) "weights" else "responses"
    paste0("different ", what, " in ", labels[1L], " and ", labels[2L])
  }
  abort_input("The likelihoods cannot be compared, because the fits use ", reason, ".")
}
