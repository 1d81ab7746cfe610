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
  root <- sqrt(prior_weights(fit)[used])
  x <- root * sweep(x, 2L, colSums(root^2 * x) / sum(root^2))
  decomposition <- qr(x, LAPACK = TRUE)
  r <- qr.R(decomposition)[, order(decomposition$pivot), drop = FALSE]
  vapply(setNames(seq_len(ncol(x)), colnames(x)), function(j) {
    unexplained <- sum(qr.resid(qr(r[, -j, drop = FALSE], tol = 1e-10), r[, j])^2) / sum(r[, j]^2)
    if (isTRUE(unexplained > 1e-18)) 1 / unexplained else Inf
  }, 0)
}
