# The state-space model's parameters: their names and shapes.

# The parameters outside the regression, in the order that C++ uses, each with the power of the
# response's unit that it is measured in.
response_powers <- c(sigma2_eps = 2, sigma2_omega = 2, theta = 0, G = 0, Sigma_eta = 2, mu0 = 1)

spatial_terms <- names(response_powers)

# Of the measurement error and of the spatial field.
error_variances <- function(fit) fit$nuisance[c("sigma2_eps", "sigma2_omega")]

# Logical matrices that mark the cells of G and of Sigma_eta that are parameters.
free_cells <- function(fit) {
  states <- ncol(fit$loadings)
  diagonal <- diag(states) == 1
  if (fit$transition == "diagonal") return(list(G = diagonal, Sigma_eta = diagonal))
  list(G = matrix(TRUE, states, states), Sigma_eta = lower.tri(diagonal, diag = TRUE))
}

# The rows of the table for all but the regression, in the order that C++ uses.
variance_parameters <- function(fit) {
  states <- ncol(fit$loadings)
  free <- free_cells(fit)
  i <- row(free$G)
  j <- col(free$G)
  cell_names <- sprintf("[%d,%d]", i, j)
  initial_means <- if (fit$initial == "estimate") seq_len(states) else integer()
  subscripts <- list(
    sigma2_eps = "",
    sigma2_omega = "",
    theta = "",
    G = cell_names[free$G],
    Sigma_eta = cell_names[free$Sigma_eta],
    mu0 = sprintf("[%d]", initial_means)
  )
  term <- rep(names(subscripts), lengths(subscripts))
  name <- if (states > 1L) paste0(term, unlist(subscripts)) else term
  positive <- term %in% c("sigma2_eps", "sigma2_omega", "theta")
  positive[term == "Sigma_eta"] <- (i == j)[free$Sigma_eta]
  new_parameters(
    "variance", term, name, ifelse(positive, "positive", "plain"),
    lower = ifelse(positive, 0, -Inf), nuisance = TRUE
  )
}

# The parameters as a list of scalars, matrices and vectors. `terms` says which each value is in.
spatial_parameters <- function(fit, beta = fit$coefficients, values = fit$nuisance,
                               terms = fit$parameters$term[fit$parameters$nuisance]) {
  states <- ncol(fit$loadings)
  free <- free_cells(fit)
  values <- unname(values)
  square <- function(term) {
    result <- matrix(0, states, states)
    result[free[[term]]] <- values[terms == term]
    result
  }
  lower <- square("Sigma_eta")
  beta[is.na(beta)] <- 0
  list(
    beta = beta,
    sigma2_eps = values[terms == "sigma2_eps"],
    sigma2_omega = values[terms == "sigma2_omega"],
    theta = values[terms == "theta"],
    G = square("G"),
    Sigma_eta = lower + t(lower * lower.tri(lower)),
    mu0 = if (fit$initial == "estimate") values[terms == "mu0"] else numeric(states)
  )
}
