# Linear algebra on design matrices.

block_diagonal <- function(a, b) {
  rbind(cbind(a, matrix(0, nrow(a), ncol(b))), cbind(matrix(0, nrow(b), ncol(a)), b))
}

orthonormal_design <- function(x, weights = NULL) {
  rows <- if (is.list(x)) length(x[[1L]]) else nrow(x)
  orthonormal_design_cpp(x, rows, weights, engine_settings())
}

# Whether the columns of `x` span those of `inner`.
spans <- function(x, inner) {
  rows <- complete.cases(x, inner)
  q <- orthonormal_design(x[rows, , drop = FALSE])$x
  inner <- inner[rows, , drop = FALSE]
  all(colSums((inner - q %*% crossprod(q, inner) / nrow(q))^2) <= 1e-12 * colSums(inner^2))
}

# The rows of `new` that are no combination of the rows of `old`.
not_estimable <- function(new, old) {
  design <- orthonormal_design(old)
  rebuilt <- new %*% design$basis %*% design$inverse_basis
  size <- abs(new) %*% abs(design$basis) %*% abs(design$inverse_basis) + abs(new)
  scale <- rep(sqrt(colMeans(old^2)), each = nrow(new))
  which(rowSums(abs(new - rebuilt) > 1e-7 * (size + scale)) > 0)
}

# The diagonal of the hat matrix for regression on `x` with `weights`.
leverage <- function(x, weights) {
  weights * rowSums(orthonormal_design(x, weights)$x^2) / sum(weights)
}
