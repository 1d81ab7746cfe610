# Linear algebra on designs, each a matrix or a list of columns.

# Keeps a divisor from being 0.
nearly_zero <- 1e-300

design_rows <- function(x) {
  if (!is.list(x)) return(nrow(x))
  length(attr(x[[1L]], "codes") %||% x[[1L]])
}

columns_matrix <- function(columns, rows) {
  values <- as.double(unlist(dense_columns(columns), use.names = FALSE))
  attributes(values) <- list(dim = c(rows, length(columns)), dimnames = list(NULL, names(columns)))
  values
}

# "Scaled rows" stand for a matrix that need not be formed. They are a list of its blocks from left
# to right, each with the columns `x` (NULL for an intercept alone) and a `scale` for each row.
scaled_matrix <- function(blocks) {
  do.call(cbind, lapply(unname(blocks), function(block) {
    if (is.null(block$x)) return(block$scale)
    block$scale * unname(columns_matrix(block$x, length(block$scale)))
  }))
}

block_diagonal <- function(a, b) {
  top <- cbind(a, matrix(0, nrow(a), ncol(b)))
  bottom <- cbind(matrix(0, nrow(b), ncol(a)), b)
  rbind(top, bottom)
}

# The columns `x`, orthogonal and with a weighted mean square of 1, and the `basis` that makes them
# from those given. Its rows for aliased columns are 0; `inverse_basis` undoes it.
orthonormal_design <- function(x, weights = NULL, rows = design_rows(x)) {
  orthonormal_design_cpp(dense_columns(x), rows, weights, engine_settings())
}

# Whether the columns of `x` span those of `inner`.
spans <- function(x, inner) {
  # A residual sum of squares below this fraction of the column's own is taken for rounding.
  tolerance <- 1e-12
  rows <- complete.cases(x, inner)
  q <- orthonormal_design(x[rows, , drop = FALSE])$x
  inner <- inner[rows, , drop = FALSE]
  residuals <- inner - q %*% crossprod(q, inner) / nrow(q)
  all(colSums(residuals^2) <= tolerance * colSums(inner^2))
}

# The rows of `new` that are no combination of the rows of `old`.
not_estimable <- function(new, old) {
  # Relative to the sums that rebuild a value and to its column's scale, to allow for rounding.
  tolerance <- 1e-7
  design <- orthonormal_design(old)
  rebuilt <- new %*% design$basis %*% design$inverse_basis
  size <- abs(new) %*% abs(design$basis) %*% abs(design$inverse_basis) + abs(new)
  scale <- rep(sqrt(colMeans(old^2)), each = nrow(new))
  which(rowSums(abs(new - rebuilt) > tolerance * (size + scale)) > 0)
}

# The diagonal of the hat matrix for regression on `x` with `weights`.
leverage <- function(x, weights) {
  weights * orthonormal_norms_cpp(dense_columns(x), weights, engine_settings()) / sum(weights)
}

# As columns, the changes of the coefficients that leave `x` times them as it is.
aliased_directions <- function(x) {
  design <- orthonormal_design(x)
  aliased <- rowSums(design$basis^2) == 0
  (diag(ncol(x)) - design$basis %*% design$inverse_basis)[, aliased, drop = FALSE]
}

# A matrix R with R R' = `covariance`. It has no column for a direction whose variance is under a
# `negligible` part of the largest, by default about the rounding error. The variables are scaled
# first, so that the units of one do not cost the others their digits.
matrix_root <- function(covariance, negligible = 1e-15) {
  sd <- sqrt(pmax(diag(covariance), 0))
  scale <- replace(sd, sd == 0, 1)
  spectrum <- eigen(covariance / outer(scale, scale), symmetric = TRUE)
  kept <- spectrum$values > negligible * spectrum$values[1L]
  sd * spectrum$vectors[, kept, drop = FALSE] %*% diag(sqrt(spectrum$values[kept]), sum(kept))
}
