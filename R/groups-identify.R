# Whether the design can tell a fit's variances and correlations apart.

# The fit with those that it cannot marked as unbounded. Quadrature's own error can hide that the
# information is singular, so this looks at the design, wherever a standard error is large.
mark_unidentified <- function(fit) {
  own <- which(fit$parameters$part == "random")
  sizes <- ifelse(is_positive_parameter(fit)[own], all_parameters(fit)[own], 1)
  if (length(own) < 2L || !any(diag(fit$covariance)[own] > sizes^2, na.rm = TRUE)) return(fit)
  blocks <- lapply(effect_blocks(fit), function(block) {
    term <- effect_terms(fit)[[block$term]]
    z <- orthonormal_design(block_matrix(fit, block))$x
    c(block, list(
      part = term$part, groups = fit$model[[term$column]], z = z,
      cells = which(lower.tri(diag(ncol(z)), diag = TRUE), arr.ind = TRUE)
    ))
  })
  gram <- do.call(rbind, lapply(blocks, function(a) {
    do.call(cbind, lapply(blocks, covariance_products, a = a))
  }))
  spectrum <- eigen(gram / sqrt(tcrossprod(diag(gram)) + 1e-300), symmetric = TRUE)
  free <- rowSums(spectrum$vectors[, spectrum$values < 1e-10, drop = FALSE]^2) > 1e-8
  block <- rep(seq_along(blocks), vapply(blocks, function(block) nrow(block$cells), 0L))
  lost <- own[unlist(lapply(blocks[unique(block[free])], `[[`, "index"))]
  with_unbounded(fit, replace(fit$parameters$unbounded, lost, TRUE))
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
