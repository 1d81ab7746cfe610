# Starting values for the state-space model.

# Three starts for a regression with so many `columns`, from the projection of the `panel` of
# residuals on the loadings. The later ones are for when the first ends on a boundary.
automatic_starts <- function(problem, panel, columns) {
  loadings <- problem$loadings
  states <- ncol(loadings)
  times <- ncol(panel)
  mean_squares <- colMeans(loadings^2)
  scores <- crossprod(panel, loadings) / rep(colSums(loadings^2), each = times)
  # The residuals have a variance of 1. No part of it starts at 0, which is a boundary.
  state_variance <- colMeans(scores^2) + 1e-3 / mean_squares
  error_variance <- max(1 - sum(state_variance * mean_squares), 0.05)
  lag_products <- colSums(scores[-1L, , drop = FALSE] * scores[-times, , drop = FALSE])
  autocorrelation <- pmin(pmax(lag_products / (times * state_variance), -0.9), 0.9)
  mean_distance <- mean(problem$distances[problem$distances > 0])

  # `nugget` and `of_states` are fractions of those two variances.
  start <- function(nugget, decay, ar, of_states) {
    list(
      beta = numeric(columns),
      sigma2_eps = nugget * error_variance,
      sigma2_omega = (1.5 - nugget) * error_variance,
      theta = decay / mean_distance,
      G = diag(ar, states),
      Sigma_eta = diag(of_states * state_variance * (1 - ar^2), states),
      mu0 = numeric(states)
    )
  }
  # An autocorrelation that is 0 but for rounding counts as positive.
  rounding <- 1e-9
  ar <- sign(autocorrelation + rounding) * pmax(sqrt(abs(autocorrelation)), 0.1)
  list(
    start(nugget = 0.4, decay = 1, ar = ar, of_states = 0.7),
    start(nugget = 0.1, decay = 5, ar = 0.9, of_states = 0.2),
    start(nugget = 0.8, decay = 0.3, ar = -0.5, of_states = 0.2)
  )
}

# The user's `start`, checked, as a list of some of the parameters.
spatial_start <- function(fit, start, terms) {
  if (is.numeric(start)) {
    variances <- variance_parameters(fit)
    values <- check_start(start, c(terms, variances$name))
    in_regression <- seq_along(values) <= length(terms)
    start <- spatial_parameters(fit, values[in_regression], values[!in_regression], variances$term)
  }
  known <- c("beta", spatial_terms)
  if (!is.list(start) || is.null(names(start)) || !all(names(start) %in% known)) {
    abort_argument("start", paste("a list with any of", backticked(known, length(known))), start)
  }
  check_one <- function(value, name) {
    switch(name,
      beta = check_start(value, terms),
      mu0 = check_mean_start(fit, value),
      G = ,
      Sigma_eta = check_square_start(fit, value, name),
      check_number(value, 0, name = paste0("start$", name))
    )
  }
  Map(check_one, start, names(start))
}

check_mean_start <- function(fit, value) {
  states <- ncol(fit$loadings)
  if (length(value) == 1L) {
    value <- rep(value, states)
  }
  check_start(value, paste0("mu0", seq_len(states)))
}

check_square_start <- function(fit, value, name) {
  p <- ncol(fit$loadings)
  if (!is_finite_numeric(value) || !length(value) %in% c(1L, p, p^2)) {
    abort_argument(paste0("start$", name), paste("a", p, "by", p, "matrix, or its diagonal"), value)
  }
  square <- if (length(value) == p^2) matrix(as.double(value), p) else diag(as.double(value), p)
  if (fit$transition == "diagonal") square <- diag(diag(square), p)
  values <- eigen(square, only.values = TRUE)$values
  if (name == "Sigma_eta" && !(isSymmetric(square) && all(values > 0))) {
    abort_input("`start$Sigma_eta` must be symmetric and positive definite.")
  }
  if (name == "G" && fit$initial == "stationary" && any(Mod(values) >= 1)) {
    abort_input("`start$G` must have eigenvalues inside the unit circle, for a stationary state.")
  }
  square
}

# Some of the parameters in the user's units, as a whole start in the search's. The rest are those
# of the `automatic` start. `working` is from working_regression().
working_start <- function(given, automatic, working) {
  for (name in intersect(names(given), spatial_terms)) {
    given[[name]] <- given[[name]] / working$scale^response_powers[[name]]
  }
  if (!is.null(given$beta)) {
    orthonormal <- c(working$inverse_basis %*% given$beta)
    given$beta <- (orthonormal - working$coefficients) / working$scale
  }
  automatic[names(given)] <- given
  automatic
}
