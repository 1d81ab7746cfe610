# The state-space model's parameters: their names and shapes.

# The cells of G and of Sigma_eta that are parameters, in the order that C++ uses.
free_cells <- function(fit) {
  square <- diag(ncol(fit$loadings))
  if (fit$transition == "diagonal") return(list(G = square == 1, Sigma_eta = square == 1))
  list(G = square >= 0, Sigma_eta = lower.tri(square, diag = TRUE))
}

variance_names <- function(fit) {
  p <- ncol(fit$loadings)
  cells <- free_cells(fit)
  indexed <- function(name) {
    at <- which(cells[[name]], arr.ind = TRUE)
    if (p == 1L) name else sprintf("%s[%d,%d]", name, at[, 1L], at[, 2L])
  }
  initial <- if (fit$initial == "estimate") if (p == 1L) "mu0" else sprintf("mu0[%d]", seq_len(p))
  c("sigma2_eps", "sigma2_omega", "theta", indexed("G"), indexed("Sigma_eta"), initial)
}

# The parameters as a list of scalars, matrices and vectors.
spatial_parameters <- function(fit, beta = fit$coefficients, values = fit$nuisance) {
  cells <- free_cells(fit)
  part <- function(name) unname(values[startsWith(names(values), name)])
  square <- function(name) replace(0 * cells[[name]], cells[[name]], part(name))
  noise <- square("Sigma_eta")
  list(
    beta = replace(beta, is.na(beta), 0), sigma2_eps = part("sigma2_eps"),
    sigma2_omega = part("sigma2_omega"), theta = part("theta"), G = square("G"),
    Sigma_eta = noise + t(noise * lower.tri(noise)),
    mu0 = if (fit$initial == "estimate") part("mu0") else numeric(nrow(noise))
  )
}

is_positive_parameter <- function(fit) {
  positive <- grepl("^(sigma2_|theta$|Sigma_eta(\\[(\\d+),\\3\\])?$)", names(fit$nuisance))
  c(logical(length(fit$coefficients)), positive)
}

#' @export
parameter_limits.tallyfit_stkalman <- function(fit, probabilities) {
  limits <- NextMethod()
  positive <- is_positive_parameter(fit)
  estimates <- all_parameters(fit)[positive]
  limits[positive, ] <- estimates * exp(limits[positive, ] / estimates - 1)
  limits
}
