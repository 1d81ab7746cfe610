# Carrying the uncertainty of the estimates into anything computed from a fit.

# A matrix whose columns are independent one-standard-error moves of the parameters.
covariance_root <- function(fit) {
  scale <- sqrt(pmax(diag(fit$covariance), 1e-300))
  spectrum <- eigen(fit$covariance / outer(scale, scale), symmetric = TRUE)
  kept <- spectrum$values > 1e-15 * spectrum$values[1L]
  scale * spectrum$vectors[, kept, drop = FALSE] %*% diag(sqrt(spectrum$values[kept]), sum(kept))
}

# The change in value(fit) for each of covariance_root()'s moves, from `step` times that: a list.
delta_moves <- function(fit, value, step = 1e-4) {
  root <- covariance_root(fit)
  at <- function(move) value(with_parameters(fit, all_parameters(fit) + move))
  lapply(seq_len(ncol(root)), function(j) {
    (at(step * root[, j]) - at(-step * root[, j])) / (2 * step)
  })
}

# The delta-method standard error of value(fit); NA if no parameter has one.
delta_se <- function(fit, value, step = 1e-4) {
  moves <- delta_moves(fit, value, step)
  if (length(moves) == 0L) return(NA_real_ * value(fit))
  sqrt(Reduce(`+`, lapply(moves, `^`, 2)))
}

# For packages that cannot take an NA: the covariance with a huge variance in each direction that
# the data do not determine, so that contrasts which they do determine keep their own.
finite_covariance <- function(fit) {
  loose <- fit$parameters$unbounded
  flat <- cbind(fit$flat, diag(length(loose))[, loose & rowSums(fit$flat^2) == 0, drop = FALSE])
  reach <- max(1e3, (all_parameters(fit)^2 / rowSums(flat^2))[loose], na.rm = TRUE)
  fit$covariance + 1e3 * reach * tcrossprod(flat)
}

# The fit with a user's covariance: a matrix, or a function of the fit and `...` that gives one.
with_covariance <- function(fit, vcov, ...) {
  if (has_draws(fit)) {
    abort_input(
      "`vcov` is for estimates; a Bayesian fit's errors and intervals come from its draws."
    )
  }
  # With nothing marked as unbounded, the contrasts that are finite get their robust variances too.
  if (is.function(vcov)) vcov <- vcov(with_unbounded(fit, logical(nrow(fit$parameters))), ...)
  needed <- component_index(fit, complete = FALSE)
  if (is.matrix(vcov) && is.null(rownames(vcov)) && all(dim(vcov) == length(needed))) {
    dimnames(vcov) <- list(names(needed), names(needed))
  }
  rows <- match_parameters(fit, rownames(vcov))
  columns <- match_parameters(fit, colnames(vcov))
  if (!is.matrix(vcov) || anyNA(rows[needed] + columns[needed])) {
    abort_argument("vcov", "a covariance matrix with a row and column per coefficient", vcov)
  }
  given <- which(!is.na(rows + columns))
  fit$covariance[given, given] <- vcov[rows[given], columns[given]]
  unknown <- unname(is.na(diag(fit$covariance)))
  fit$flat <- cbind(fit$flat, diag(length(unknown))[, unknown, drop = FALSE])
  fit$covariance[is.na(fit$covariance)] <- 0
  with_unbounded(fit, fit$parameters$unbounded | unknown)
}
