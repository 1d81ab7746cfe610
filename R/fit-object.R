# What a fit holds. A test checks that no fit has a field that is not stated here.

fit_fields <- c(
  # Every fit, from model_data()
  call = "the call, holding no function or environment",
  formula = "the formula, with `.` expanded",
  terms = "the terms of all the variables together",
  parts = "the terms of each linear predictor that has a formula: count, zero, dispersion",
  shared_formula = "whether the formula had one part",
  model = "the model frame, with the response first",
  na.action = "the rows that were left out",
  variables = "the variables that the frame has only inside a term",
  # Every fit, from new_fit()
  dist = "the response's distribution: a name in the table `distributions`",
  zeros = "how zeros arise: plain, inflated, hurdle or truncated",
  contrasts = "each factor's contrasts",
  method = "the estimation method, where there is a choice",
  fixed_dispersion = "the dispersion, if the user fixed it",
  control = "the optimiser's `maxit` and `tol`",
  format_version = "the version of this layout",
  # Every fit, from estimate()
  parameters = "the table of the parameters",
  coefficients = "the estimates that coef() reports",
  nuisance = "the other estimates",
  covariance = "of all the estimates, apart from the `flat` directions",
  flat = "the directions in which the likelihood has no curvature, as columns",
  dispersion = "its value, whether estimated or held; NA if a formula gives each row its own",
  loglik = "the log-likelihood",
  df = "the number of parameters estimated",
  nobs = "the number of cases in the likelihood",
  iterations = "how many the search took",
  decrement = "twice the gain that a Newton step still promised",
  converged = "whether the search converged, or the chains mixed",
  notes = "the warnings that it raises",
  component = "for users: the part of each coefficient, as in `parameters`",
  unbounded = "for users: the names of those that `parameters` marks so",
  # Regressions
  link = "the link of the zero part",
  zero_dist = "a hurdle's distribution for zero against positive",
  zero_dispersion = "its dispersion, if it is a count distribution",
  supremum = "a higher log-likelihood seen on the way to infinity, or NaN",
  finite_maximum = "where the estimate is at infinity, the highest finite maximum seen, or absent",
  penalty = "jeffreys, or absent",
  penalty_information = "the information that it rests on: expected or complete",
  penalised_loglik = "the value that was maximised",
  # Random effects
  random = "the random terms; see groups-formula.R",
  integration = "the user's choice of how to integrate them out",
  integrals = "for each likelihood with effects: its `method`, most `nodes`, `error` and `shift`",
  effects = "for each term, the modes of its effects, with a row for each level",
  # Models in time
  axis = "the grid of times",
  position = "each row's place on it",
  step = "the user's `step`, if any",
  # Count series
  time = "the expression for the time column",
  from_ts = "TRUE if the counts came as a ts, or absent",
  constant = "the count of a series that never varies, or absent",
  condition_on = "how many initial times the likelihood leaves out",
  # GARMA and INGARCH
  ar_lags = "the AR lags",
  ma_lags = "the MA lags",
  obs_lags = "the lags of the counts",
  mean_lags = "the lags of the means",
  threshold = "what stands in for a zero under the log",
  mean_count = "the mean count, under a tenth of which INGARCH's feedback is damped",
  gap_sum = "with gaps: the `nodes` that they are summed over, and the `error` of half as many",
  # INAR
  size = "the total that the counts are out of, if any",
  # Bayesian INAR
  prior = "from inar_prior()",
  sampler = "the one asked for",
  chains = "the number of chains",
  n_draws = "the draws kept from each",
  warmup = "the draws discarded from each",
  draws = "iterations by chains by the parameters that are not aliased",
  samplers = "how each one's conditional was drawn",
  acceptance = "the share of independence proposals accepted",
  # Models in space
  index = "the expressions for the site, time and coordinate columns",
  sites = "the distinct sites, sorted",
  site = "each row's place among them",
  places = "their coordinates, with no columns if there are none",
  distance = "euclidean or greatcircle",
  crs = "the reference system of an sf table",
  correlation = "the spatial correlation function",
  # The state-space model
  loadings_rule = "the user's `loadings`: a matrix, or a number of components",
  loadings = "the matrix in use",
  transition = "the shape of G and Sigma_eta",
  initial = "estimate or stationary",
  initial_var_rule = "the user's `initial_var`",
  initial_var = "the one in use",
  lead = "how many times come before the initial state",
  trace = "the log-likelihood by iteration",
  # Counts in space and time
  latent = "the user's `effects`",
  neighbours = "the pairs of sites that are neighbours, each once, in two columns",
  mainland = "with neighbours: whether each site is in the piece of the map that has no anchor",
  outlines = "each site's polygons as the `rings` that polypath() takes, and whether in `degrees`",
  filter_loglik = "the log-likelihood by the filter, which checks Laplace's"
)

# A fit that is not yet estimated. `data` is from model_data(), and `...` are the family's settings.
new_fit <- function(data, class, dist, zeros = "plain", ...) {
  settings <- list(dist = dist, zeros = zeros, ..., format_version = format_version)
  `class<-`(c(data, settings), c(class, "tallyfit"))
}

is_fit <- function(x) inherits(x, "tallyfit")

# The user's fit, up to date. `has` is a question from fit-traits.R that it must answer with TRUE.
check_fit <- function(fit, has = is_fit, needed = "a model fitted by tallyfit") {
  if (is_fit(fit)) fit <- up_to_date(fit)
  if (!is_fit(fit) || !has(fit)) abort_argument("fit", needed, fit)
  fit
}

# Signals the fit's notes, and returns it: the last step of every fitting function.
finish_fit <- function(fit) {
  signal_notes(fit$notes)
  fit
}

# Puts an estimate in the fit. `parameters` is from new_parameters(), with a row for each value in
# `result$parameters`. Of `result`, only those, `covariance` and `loglik` are needed.
set_estimates <- function(fit, result, parameters) {
  names <- parameters$name
  values <- setNames(result$parameters, names)
  values[is.na(values)] <- NA
  parameters$unbounded <- (result$unbounded %||% numeric(length(names))) > 0
  main <- !parameters$nuisance
  fields <- list(
    parameters = `attributes<-`(parameters, list(
      names = names(parameters), class = "data.frame", row.names = seq_along(names)
    )),
    coefficients = values[main], nuisance = values[!main], component = parameters$part[main],
    covariance = `dimnames<-`(result$covariance, list(names, names)),
    flat = result$flat %||% matrix(0, length(names), 0L), unbounded = names[parameters$unbounded],
    dispersion = if (!isTRUE(is.nan(result$held_dispersion))) result$held_dispersion else NA_real_,
    loglik = result$loglik,
    iterations = result$iterations %||% 0L, decrement = result$decrement,
    converged = result$converged %||% TRUE
  )
  fields <- replace_logged(fields, parameters, values)
  fit[names(fields)] <- fields
  fit
}

check_estimate <- function(fit, result) {
  if (is.finite(result$loglik)) return(invisible(result))
  abort(
    "estimation", "The likelihood of `", response_name(fit), "` is not finite at any start. ",
    "Check the scale of the offset, and of `start` if it was given."
  )
}

response <- function(fit) as.double(.subset2(fit$model, 1L))

prior_weights <- function(fit) as.double(fit$model[["(weights)"]] %||% rep(1, nrow(fit$model)))

with_response <- function(fit, y) {
  fit$model[[1L]] <- y
  fit
}

# The fit on some rows of its frame, not yet estimated.
with_rows <- function(fit, rows) {
  fit$model <- frame_rows(fit$model, rows)
  if (length(fit$variables) > 0L) fit$variables <- take_rows(fit$variables, rows)
  fit
}

with_weights <- function(fit, weights) {
  fit$model[["(weights)"]] <- as.double(weights)
  fit
}
