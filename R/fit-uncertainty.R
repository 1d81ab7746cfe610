# Carrying the uncertainty of the estimates into anything computed from a fit.

# A positive number to stand in for 0 in a divisor.
tiny_divisor <- 1e-300

# A matrix whose columns are independent one-standard-error moves of the parameters.
covariance_root <- function(fit) matrix_root(fit$covariance)

# The step of a central difference, in standard errors.
delta_step <- 1e-4

# The change in value(fit) for each of covariance_root()'s moves, from `step` times that: a list.
delta_moves <- function(fit, value, step = delta_step) {
  root <- covariance_root(fit)
  estimate <- all_parameters(fit)
  at <- function(move) value(with_parameters(fit, estimate + move))
  lapply(seq_len(ncol(root)), function(j) {
    move <- step * root[, j]
    (at(move) - at(-move)) / (2 * step)
  })
}

# The delta-method standard error of value(fit); NA if no parameter has one.
delta_se <- function(fit, value, step = delta_step) {
  moves <- delta_moves(fit, value, step)
  if (length(moves) == 0L) return(NA_real_ * value(fit))
  variance <- 0
  for (move in moves) {
    variance <- variance + move^2
  }
  sqrt(variance)
}

# For packages that cannot take an NA: the covariance with a huge variance in each direction that
# the data do not determine, so that contrasts which they do determine keep their own.
finite_covariance <- function(fit) {
  unbounded <- fit$parameters$unbounded
  in_no_direction <- unbounded & rowSums(fit$flat^2) == 0
  flat <- with_axes(fit$flat, in_no_direction)
  # The variance along those directions at which each estimate would be one standard error from 0.
  needed <- all_parameters(fit)^2 / rowSums(flat^2)
  huge <- 1e3 * max(1e3, needed[unbounded], na.rm = TRUE)
  fit$covariance + huge * tcrossprod(flat)
}

# The `directions`, and one more along each of the parameters that is `chosen`.
with_axes <- function(directions, chosen) {
  cbind(directions, diag(length(chosen))[, chosen, drop = FALSE])
}

# The fit with a user's covariance: a matrix, or a function of the fit and `...` that gives one.
with_covariance <- function(fit, vcov, ...) UseMethod("with_covariance")

#' @export
with_covariance.tallyfit <- function(fit, vcov, ...) {
  if (is.function(vcov)) {
    # With nothing marked as unbounded, the contrasts that are finite get robust variances too.
    unmarked <- with_unbounded(fit, logical(nrow(fit$parameters)))
    vcov <- vcov(unmarked, ...)
  }
  needed <- component_index(fit, complete = FALSE)
  if (is.matrix(vcov) && is.null(rownames(vcov)) && all(dim(vcov) == length(needed))) {
    dimnames(vcov) <- list(names(needed), names(needed))
  }
  rows <- match_parameters(fit, rownames(vcov))
  columns <- match_parameters(fit, colnames(vcov))
  given <- !is.na(rows) & !is.na(columns)
  if (!is.matrix(vcov) || !all(given[needed])) {
    abort_argument("vcov", "a covariance matrix with a row and column per coefficient", vcov)
  }
  fit$covariance[given, given] <- vcov[rows[given], columns[given]]
  unknown <- unname(is.na(diag(fit$covariance)))
  fit$flat <- with_axes(fit$flat, unknown)
  fit$covariance[is.na(fit$covariance)] <- 0
  with_unbounded(fit, fit$parameters$unbounded | unknown)
}
