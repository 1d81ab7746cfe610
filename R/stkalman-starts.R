# Starting values for the state-space model.

# From the residuals' projection on the loadings. The later ones are for when the first ends on a
# boundary.
automatic_starts <- function(problem, panel, terms) {
  loadings <- problem$loadings
  scores <- crossprod(panel, loadings) / rep(colSums(loadings^2), each = ncol(panel))
  spread <- colMeans(scores^2) + 1e-3 / colMeans(loadings^2)
  lagged <- colSums(scores[-1L, , drop = FALSE] * scores[-nrow(scores), , drop = FALSE])
  lag_one <- pmin(pmax(lagged / (nrow(scores) * spread), -0.9), 0.9)
  rest <- max(1 - sum(spread * colMeans(loadings^2)), 0.05)
  typical <- mean(problem$distances[problem$distances > 0])
  start <- function(nugget, decay, g, share) {
    list(
      beta = numeric(terms), sigma2_eps = nugget * rest, sigma2_omega = (1.5 - nugget) * rest,
      theta = decay / typical, G = diag(g, length(spread)),
      Sigma_eta = diag(share * spread * (1 - g^2), length(spread)), mu0 = 0 * spread
    )
  }
  list(
    start(0.4, 1, sign(lag_one + 1e-9) * pmax(sqrt(abs(lag_one)), 0.1), 0.7),
    start(0.1, 5, 0.9, 0.2), start(0.8, 0.3, -0.5, 0.2)
  )
}

# The user's `start`, checked, as a list of some of the parameters.
spatial_start <- function(fit, start, terms) {
  if (is.numeric(start)) {
    variances <- variance_parameters(fit)
    names <- c(terms, variances$name)
    start <- setNames(check_start(start, names), names)
    start <- spatial_parameters(
      fit, start[seq_along(terms)], start[seq_along(start) > length(terms)], variances$term
    )
  }
  known <- c("beta", "sigma2_eps", "sigma2_omega", "theta", "G", "Sigma_eta", "mu0")
  if (!is.list(start) || is.null(names(start)) || !all(names(start) %in% known)) {
    abort_argument("start", paste("a list with any of", backticked(known, 7L)), start)
  }
  Map(function(value, name) {
    switch(name,
      beta = check_start(value, terms),
      mu0 = check_start(
        if (length(value) == 1L) rep(value, ncol(fit$loadings)) else value,
        paste0("mu0", seq_len(ncol(fit$loadings)))
      ),
      G = ,
      Sigma_eta = check_square_start(fit, value, name),
      check_number(value, 0, name = paste0("start$", name))
    )
  }, start, names(start))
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

# Some of the parameters in the user's units, as a whole start in the search's.
working_start <- function(given, automatic, design, gamma, scale) {
  for (name in intersect(names(given), c("sigma2_eps", "sigma2_omega", "Sigma_eta"))) {
    given[[name]] <- given[[name]] / scale^2
  }
  if (!is.null(given$mu0)) given$mu0 <- given$mu0 / scale
  if (!is.null(given$beta)) given$beta <- (c(design$inverse_basis %*% given$beta) - gamma) / scale
  replace(automatic, names(given), given)
}
