# Whether the design can tell a fit's variances and correlations apart.

# The fit with those that it cannot marked as unbounded. Quadrature's own error can hide that the
# information is singular, so this looks at the design, wherever a standard error is large.
mark_unidentified <- function(fit) {
  own <- which(fit$parameters$part == "random")
  sizes <- ifelse(is_positive_parameter(fit)[own], all_parameters(fit)[own], 1)
  has_large_error <- any(diag(fit$covariance)[own] > sizes^2, na.rm = TRUE)
  if (length(own) < 2L || !has_large_error) return(fit)
  unbounded <- fit$parameters$unbounded
  unbounded[own[block_parameters(unidentified_blocks(fit))]] <- TRUE
  with_unbounded(fit, unbounded)
}

# Those of effect_blocks() whose covariance can change, along with the others', and leave that of
# the rows' predictors as it is.
unidentified_blocks <- function(fit) {
  # An eigenvalue below the first is taken for 0, and so is a squared loading below the second.
  zero_eigenvalue <- 1e-10
  zero_loading <- 1e-8
  blocks <- lapply(effect_blocks(fit), function(block) {
    term <- effect_terms(fit)[[block$term]]
    z <- orthonormal_design(block_matrix(fit, block))$x
    cells <- which(lower.tri(diag(ncol(z)), diag = TRUE), arr.ind = TRUE)
    c(block, list(part = term$part, groups = fit$model[[term$column]], z = z, cells = cells))
  })
  gram <- do.call(rbind, lapply(blocks, function(a) {
    do.call(cbind, lapply(blocks, covariance_products, a = a))
  }))
  spectrum <- eigen(gram / sqrt(tcrossprod(diag(gram)) + nearly_zero), symmetric = TRUE)
  null_space <- spectrum$vectors[, spectrum$values < zero_eigenvalue, drop = FALSE]
  free <- rowSums(null_space^2) > zero_loading
  block_of_cell <- rep(seq_along(blocks), vapply(blocks, function(block) nrow(block$cells), 0L))
  blocks[unique(block_of_cell[free])]
}

# Each cell of a block's covariance adds a matrix to the covariance of the rows' predictors. These
# are the inner products of those matrices, for the cells of two blocks.
covariance_products <- function(a, b) {
  if (a$part != b$part) return(matrix(0, nrow(a$cells), nrow(b$cells)))
  both <- as.double(a$groups) + as.double(nlevels(a$groups)) * as.double(b$groups)
  q <- ncol(a$z)
  sums <- rowsum(c(a$z) * b$z[, rep(seq_len(ncol(b$z)), each = q), drop = FALSE], both)
  products <- crossprod(sums)
  column <- function(i, j) c(outer(a$cells[, i], q * (b$cells[, j] - 1L), `+`))
  values <- products[cbind(column(1L, 1L), column(2L, 2L))] +
    products[cbind(column(1L, 2L), column(2L, 1L))]
  matrix(values, nrow(a$cells))
}
