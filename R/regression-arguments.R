# From the arguments that the regressions share to a fit.

# `spec` has the settings for new_fit(), and the environment `given` the user's other arguments.
fit_regression <- function(model, spec, call, env, formula, given) {
  parts <- c("count", if (spec$zeros %in% c("inflated", "hurdle")) "zero")
  dispersion <- check_dispersion(given$dispersion, spec$dist)
  spec$fixed_dispersion <- dispersion$fixed
  spec$penalty <- check_penalty(given$penalty, spec$method)
  data <- model_data(
    plain_call(call, model), check_formula(formula, env), given$data, env, parts, given$na.action,
    extra = dispersion$parts, special = TRUE
  )
  all_zeros <- takes_all_zeros(spec)
  data$model <- check_counts(data$model, all_zeros)
  data$model <- without_unexposed_weight(data)
  check_weights(data$model, all_zeros)
  spec$integration <- check_integration(given$integration, data, spec)

  integrated <- !is.null(spec$integration)
  defaults <- list(
    maxit = switch(spec$method, em = 10000L, bfgs = 2000L, 200L),
    tol = if (integrated) 1e-10 else 1e-12
  )
  classes <- paste0("tallyfit_", c(model, if (integrated) "grouped", "regression"))
  settings <- spec[!names(spec) %in% c("dist", "zeros")]
  fit <- new_fit(
    c(data, settings), classes, spec$dist, spec$zeros,
    contrasts = resolve_contrasts(data$model, given$contrasts, FALSE),
    control = check_control(given$control, defaults)
  )
  if (!is.null(fit$contrasts)) {
    check_design_size(fit$model, unformed = unlist(lapply(found_terms(fit), `[[`, "column")))
  }
  finish_fit(estimate(prepare_terms(fit), given$start))
}

# The user's `dispersion`, as a `fixed` value, as one more of the `parts`, or as neither.
check_dispersion <- function(dispersion, dist) {
  if (!is_call_to(dispersion, "~") || length(dispersion) != 2L) {
    return(list(fixed = check_fixed_dispersion(dispersion, dist, "a formula such as `~z`")))
  }
  if (identical(dispersion[[2L]], 1)) return(list())
  if (!is_estimated(distributions[[dist]])) {
    abort_input(
      "A ", distribution_title(dist), " model has no `dispersion` to estimate. Choose a `dist` ",
      "that has one, such as \"negbin\" or \"compois\"."
    )
  }
  if (any(vapply(special_calls(dispersion[[2L]]), is_bar, NA))) {
    abort_argument("dispersion", "a formula of one part, with no random effects", dispersion)
  }
  list(parts = list(dispersion = dispersion))
}

# The user's `start`, as a list by part. `parts` are those that have a formula.
regression_start <- function(start, parameters, parts) {
  main <- !parameters$nuisance
  if (!is.list(start)) {
    return(split(check_start(start, parameters$name[main]), parameters$part[main]))
  }
  if (is.null(names(start)) || !all(names(start) %in% c(parts, "dispersion"))) {
    needed <- paste("a vector, or a list with any of", backticked(union(parts, "dispersion")))
    abort_argument("start", needed, start)
  }
  if (!"dispersion" %in% parameters$part && !is.null(start$dispersion)) {
    warn_unused("start$dispersion", "where no dispersion is estimated")
  }
  given <- lapply(setNames(nm = intersect(parts, names(start))), function(part) {
    check_start(start[[part]], parameters$name[parameters$part == part])
  })
  if ("dispersion" %in% parts) return(given)
  c(given, dispersion = log(check_number(start$dispersion %||% 1, 0, name = "start$dispersion")))
}

# From a list by part to a value for each parameter. What the list leaves out begins at 0.
spread_start <- function(start, parameters) {
  values <- numeric(length(parameters$part))
  for (part in intersect(names(start), parameters$part)) {
    values[parameters$part == part] <- start[[part]]
  }
  replace(values, is.na(values), 0)
}
