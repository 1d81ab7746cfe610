# The state-space model's parameters: their names and shapes.

# The cells of G and of Sigma_eta that are parameters, in the order that C++ uses.
free_cells <- function(fit) {
  square <- diag(ncol(fit$loadings))
  if (fit$transition == "diagonal") return(list(G = square == 1, Sigma_eta = square == 1))
  list(G = square >= 0, Sigma_eta = lower.tri(square, diag = TRUE))
}

# The rows of the table for all but the regression, in the order that C++ uses.
variance_parameters <- function(fit) {
  p <- ncol(fit$loadings)
  cells <- lapply(free_cells(fit), function(free) unname(which(free, arr.ind = TRUE)))
  means <- seq_len(if (fit$initial == "estimate") p else 0L)
  term <- c(
    "sigma2_eps", "sigma2_omega", "theta",
    rep(c("G", "Sigma_eta", "mu0"), c(nrow(cells$G), nrow(cells$Sigma_eta), length(means)))
  )
  both <- rbind(cells$G, cells$Sigma_eta)
  subscript <- c(character(3L), sprintf("[%d,%d]", both[, 1L], both[, 2L]), sprintf("[%d]", means))
  diagonal <- c(logical(3L), both[, 1L] == both[, 2L], logical(length(means)))
  positive <- seq_along(term) <= 3L | term == "Sigma_eta" & diagonal
  new_parameters(
    "variance", term, paste0(term, if (p > 1L) subscript), ifelse(positive, "positive", "plain"),
    lower = ifelse(positive, 0, -Inf), nuisance = TRUE
  )
}

# The parameters as a list of scalars, matrices and vectors. `terms` says which each value is in.
spatial_parameters <- function(fit, beta = fit$coefficients, values = fit$nuisance,
                               terms = fit$parameters$term[fit$parameters$nuisance]) {
  cells <- free_cells(fit)
  part <- function(term) unname(values[terms == term])
  square <- function(term) replace(0 * cells[[term]], cells[[term]], part(term))
  noise <- square("Sigma_eta")
  list(
    beta = replace(beta, is.na(beta), 0), sigma2_eps = part("sigma2_eps"),
    sigma2_omega = part("sigma2_omega"), theta = part("theta"), G = square("G"),
    Sigma_eta = noise + t(noise * lower.tri(noise)),
    mu0 = if (fit$initial == "estimate") part("mu0") else numeric(nrow(noise))
  )
}
