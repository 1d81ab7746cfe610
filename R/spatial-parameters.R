# The state-space model's parameters: their names, their shapes, and starting values.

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
    names <- c(terms, variance_names(fit))
    start <- setNames(check_start(start, names), names)
    start <- spatial_parameters(
      fit, start[seq_along(terms)], start[seq_along(start) > length(terms)]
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

# The distance at which the spatial correlation has fallen to 0.05.
practical_range <- function(fit) {
  excess <- function(x) c(spatial_correlation_cpp(fit$correlation, matrix(x), 1)) - 0.05
  uniroot(excess, c(1, 10), tol = 1e-10)$root / fit$nuisance[["theta"]]
}

#' @export
summary_details.tallyfit_stkalman <- function(fit) {
  table <- wald_table(fit, "all")
  others <- seq_len(nrow(table)) > length(fit$coefficients)
  limits <- cbind(table[, 1:2], confint(fit, component = "all"))[others, , drop = FALSE]
  cells <- nrow(fit$places) * last_position(fit)
  unit <- if (fit$distance == "greatcircle") " km" else " units of the coordinates"
  range <- practical_range(fit)
  list(
    tables = list(table[!others, , drop = FALSE], limits), range = range,
    headings = c("Regression", "Covariance and state"),
    lines = c(
      sprintf(
        "%d sites, %d times, %.1f%% missing; %d latent %s", nrow(fit$places), last_position(fit),
        100 * (1 - fit$nobs / cells), ncol(fit$loadings),
        ngettext(ncol(fit$loadings), "state", "states")
      ),
      paste0(
        "Practical range (", fit$correlation, " correlation of 0.05): ", short_number(range), unit
      ),
      paste0("Method: ", fit$method, ", ", fit$iterations, " iterations")
    )
  )
}
