#' Variance inflation factors
#'
#' For each column of the design, \eqn{1 / (1 - R^2)} from its regression on the other columns and
#' an intercept, over the rows that were fitted.
#'
#' @param fit A tallyfit model.
#' @param component A string: the part of the model.
#'
#' @return A named numeric vector. A column that the others determine has `Inf`.
#' @examples
#' collinearity(count_glm(deaths ~ immunised + poverty + sanitation, data = diphtheria))
#' @export
collinearity <- function(fit, component = c("count", "zero", "dispersion")) {
  fit <- check_fit(fit)
  x <- part_matrix(fit, check_component(fit, check_choice(component)))
  used <- complete.cases(x, response(fit))
  x <- x[used, attr(x, "assign") > 0L, drop = FALSE]
  root_weights <- sqrt(prior_weights(fit)[used])
  means <- colSums(root_weights^2 * x) / sum(root_weights^2)
  r <- qr_root(root_weights * sweep(x, 2L, means))
  vapply(setNames(seq_len(ncol(x)), colnames(x)), inflation_factor, 0, r = r)
}

# A small matrix with the same cross-products as `x`.
qr_root <- function(x) {
  decomposition <- qr(x, LAPACK = TRUE)
  qr.R(decomposition)[, order(decomposition$pivot), drop = FALSE]
}

# The rank tolerance for the other columns. qr()'s default would drop some that are only nearly
# dependent.
collinear_rank_tolerance <- 1e-10

# A column with less than this fraction of its variance left has only rounding left.
least_unexplained <- 1e-18

# The variance inflation factor of the j-th column, from the qr_root() of the centred design.
inflation_factor <- function(j, r) {
  others <- qr(r[, -j, drop = FALSE], tol = collinear_rank_tolerance)
  unexplained <- sum(qr.resid(others, r[, j])^2) / sum(r[, j]^2)
  if (isTRUE(unexplained > least_unexplained)) 1 / unexplained else Inf
}
