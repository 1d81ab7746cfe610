# Carrying the uncertainty of the estimates into anything computed from a fit.

# A matrix whose columns are independent one-standard-error moves of the parameters.
covariance_root <- function(fit) {
  scale <- sqrt(pmax(diag(fit$covariance), 1e-300))
  spectrum <- eigen(fit$covariance / outer(scale, scale), symmetric = TRUE)
  kept <- spectrum$values > 1e-15 * spectrum$values[1L]
  scale * spectrum$vectors[, kept, drop = FALSE] %*% diag(sqrt(spectrum$values[kept]), sum(kept))
}

# A row per draw, in pairs on opposite sides of the estimate.
normal_draws <- function(fit, count) {
  root <- covariance_root(fit)
  moves <- root %*% matrix(rnorm(ncol(root) * ceiling(count / 2)), ncol(root))
  t(all_parameters(fit) + matrix(rbind(moves, -moves), nrow(root)))
}

# The delta-method standard error of value(fit), from moves of `step` standard errors.
delta_se <- function(fit, value, step = 1e-4) {
  root <- covariance_root(fit)
  at <- function(move) value(with_parameters(fit, all_parameters(fit) + move))
  squares <- lapply(seq_len(ncol(root)), function(j) {
    (at(step * root[, j]) - at(-step * root[, j]))^2
  })
  sqrt(Reduce(`+`, squares)) / (2 * step)
}
