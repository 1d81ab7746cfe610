# What the regressions share: from a call to the likelihoods that C++ maximises, and back.

is_regression <- function(fit) inherits(fit, "tallyfit_regression")

# For each part with a formula: its columns `x` and its `offset`. `fixed` has a value for each of
# the fit's parameters; the columns of those that are not NA move into the offset.
regression_design <- function(fit, fixed = NULL) {
  design <- all_part_columns(fit)
  for (part in names(design)) {
    x <- design[[part]]
    offset <- part_offset(fit, part)
    # Rows without exposure have no weight, so any finite offset will do for them.
    if (!is.null(offset) && !is.finite(sum(offset))) offset <- without_infinite(offset)
    values <- if (!is.null(fixed)) fixed[fit$parameters$part == part]
    held <- which(!is.na(values))
    if (length(held) > 0L) {
      offset <- linear_predictor(x[held], values[held], offset)
      x <- x[-held]
    }
    design[[part]] <- list(x = x, offset = offset)
  }
  for (j in which(!is.na(fixed) & fit$parameters$scale == "log")) {
    design[[fit$parameters$part[j]]] <- list(x = list(), offset = rep(fixed[j], nrow(fit$model)))
  }
  design
}

# The table of all the parameters that could be estimated.
regression_parameters <- function(fit, design) {
  table <- NULL
  for (part in c(mean_parts(fit), dispersion_parts)) {
    own <- if (is.null(design[[part]])) {
      log_dispersion_parameter(fit, part)
    } else {
      terms <- names(design[[part]]$x)
      names <- paste0(coefficient_prefix(fit, part), terms, recycle0 = TRUE)
      new_parameters(part, terms, names, nuisance = part %in% dispersion_parts)
    }
    if (!is.null(own)) table <- bind_parameters(table, own)
  }
  bind_parameters(table, random_parameters(fit))
}

# The observation model of each likelihood that is maximised by itself. Its `parts` say which of the
# fit's parts stands for each of its own predictors.
regression_observations <- function(fit) {
  observation <- function(zeros, dist, parts, dispersion = NULL) {
    list(
      zeros = zeros, dist = dist, link = fit[["link"]] %||% "logit", parts = parts,
      dispersion = dispersion
    )
  }
  parts <- c(count = "count", zero = "zero", dispersion = "dispersion")
  fixed <- fit[["fixed_dispersion"]]
  if (!truncates_counts(fit)) return(list(count = observation(fit$zeros, fit$dist, parts, fixed)))
  count <- observation("truncated", fit$dist, parts[c("count", "dispersion")], fixed)
  if (excludes_zeros(fit)) return(list(count = count))
  zero_parts <- c(count = "zero", dispersion = "zero_dispersion")
  list(
    count = count,
    zero = if (is.null(distribution_of(fit, "zero_dispersion"))) {
      observation("binary", "poisson", zero_parts)
    } else {
      observation("censored", fit$zero_dist, zero_parts)
    }
  )
}

# Those with their data, in the form that C++ takes. `index` has the positions of their parameters.
regression_parts <- function(fit, design = regression_design(fit),
                             parameters = regression_parameters(fit, design)) {
  weights <- .subset2(fit$model, "(weights)")
  shared <- list(y = response(fit), weights = if (!is.null(weights)) as.double(weights))
  lapply(regression_observations(fit), function(observation) {
    index <- which(parameters$part %in% observation$parts)
    predictors <- design[observation$parts]
    names(predictors) <- names(observation$parts)
    own <- list(predictors = predictors, index = index, names = parameters$name[index])
    c(observation, shared, own)
  })
}

# `fixed` is as for regression_design(); with it, the result has a likelihood but is no whole fit.
# `warm` has the free parameters to start from, as a list by part. `penalty` is from penalty_of(),
# in place of the fit's own.
#' @export
estimate.tallyfit_regression <- function(fit, start = NULL, fixed = NULL, warm = NULL,
                                         penalty = penalty_of(fit, information = "either"), ...) {
  problem <- regression_problem(fit, start, fixed, warm)
  fit <- problem$fit
  settings <- engine_settings(fit$control)
  results <- lapply(problem$parts, function(part) {
    result <- maximise_fixed(part, fit$method, problem$start, penalty, settings)
    checked_result(result, part, problem)
  })
  fit <- with_results(problem, results)
  if (is_by_moments(fit)) fit <- finish_moments(fit)
  fit$notes <- if (is.null(fixed)) c(regression_notes(fit, problem), special_notes(fit))
  fit
}

# What is to be maximised: the `parts` of regression_parts(), all the `parameters` that could be
# estimated, and a `start` for them or NULL. Also the count part's `offset`, and the `fit` without
# its `class`, since each `$` on a classed list first looks for a method.
regression_problem <- function(fit, start, fixed, warm) {
  class <- class(fit)
  fit <- with_found_terms(unclass(fit))
  design <- regression_design(fit, fixed)
  parameters <- regression_parameters(fit, design)
  parts <- regression_parts(fit, design, parameters)
  if (!is.null(start)) warm <- regression_start(start, parameters, names(fit$parts))
  weights <- parts$count$weights
  fit$nobs <- if (is.null(weights)) nrow(fit$model) else sum(weights)
  check_regression_rows(fit, parts$count, length(parameters$name))
  list(
    parts = parts, parameters = parameters,
    start = if (!is.null(warm)) spread_start(warm, parameters),
    offset = design$count$offset, fit = fit, class = class
  )
}

# The `result` of one of a problem's likelihoods, with the `index` of its parameters. A dispersion
# on its boundary is none of those.
checked_result <- function(result, part, problem) {
  check_estimate(problem$fit, result)
  is_dispersion <- problem$parameters$part[part$index] == part$parts[["dispersion"]]
  on_boundary <- is_dispersion & !is.na(result$held_dispersion)
  result$index <- part$index[!on_boundary]
  result
}

# For one of regression_parts() that has no random effects. `start` has a value for each of the
# fit's parameters, or is NULL.
maximise_fixed <- function(part, method, start, penalty, settings) {
  start <- start[part$index]
  part <- with_levels(part, kept = method == "newton" && is.null(penalty))
  if (!is.null(part$codes)) return(level_fit_cpp(part, start, settings))
  regression_fit_cpp(with_penalty(part, penalty), method, start, settings)
}

# The fit of a problem, with the `results` of its likelihoods.
with_results <- function(problem, results) {
  fit <- problem$fit
  parameters <- problem$parameters
  result <- join_results(results)
  if (!is.null(distribution_of(fit, "zero_dispersion"))) {
    fit$zero_dispersion <- results$zero$held_dispersion
  }
  fit <- set_estimates(fit, result, lapply(parameters, `[`, result$index))
  fit$df <- length(parameters$name) - sum(is.na(result$parameters))
  fit$supremum <- result$supremum
  fit$finite_maximum <- finite_maximum(results)
  if (is_penalised(fit)) {
    fit$penalty_information <- if (results$count$complete > 0) "complete" else "expected"
    fit$penalised_loglik <- sum(vapply(results, `[[`, 0, "penalised"))
  }
  class(fit) <- problem$class
  fit
}

# The estimates of a model's one or two likelihoods as one, in the order of their `index`.
join_results <- function(results) {
  if (length(results) == 1L && !is.unsorted(results[[1L]]$index)) return(results[[1L]])
  both <- function(field) c(results$count[[field]], results$zero[[field]])
  diagonal <- function(field) Reduce(block_diagonal, lapply(results, `[[`, field))
  order <- order(both("index"))
  list(
    parameters = both("parameters")[order],
    index = both("index")[order],
    unbounded = both("unbounded")[order],
    covariance = diagonal("covariance")[order, order, drop = FALSE],
    flat = diagonal("flat")[order, , drop = FALSE],
    held_dispersion = results$count$held_dispersion,
    loglik = sum(both("loglik")),
    decrement = sum(both("decrement")),
    iterations = max(both("iterations")),
    converged = all(both("converged")),
    supremum = results$count$loglik + (results$zero$supremum %||% NaN)
  )
}

# `count` is the first of regression_parts(), and `size` the number of parameters.
check_regression_rows <- function(fit, count, size) {
  y <- if (is.null(count$weights)) count$y else count$y[count$weights > 0]
  check_enough_rows(fit, max(fit$nobs, length(y)), size)
  scan <- scan_counts_cpp(y)
  if (scan$max == 0 && !takes_all_zeros(fit)) {
    abort_input("`", response_name(fit), "` is 0 in every row.")
  }
  if (has_zero_part(fit) && scan$zeros == 0) {
    abort_input(
      "`", response_name(fit), "` has no zeros, so there is no zero part to estimate. ",
      "If a count could have been 0, use `count_glm()`; if not, `count_glm(truncated = TRUE)`."
    )
  }
  if (excludes_zeros(fit) && any(count$y == 0)) {
    abort_input(
      "`", response_name(fit), "` is 0 in ", in_rows(rownames(fit$model)[count$y == 0]), ", but ",
      "`truncated = TRUE` is for counts that cannot be. Use `hurdle()`, or leave those rows out."
    )
  }
}

# The log-likelihood of a finite maximum below the fit's own limit at infinity, or NULL.
finite_maximum <- function(results) {
  finite <- vapply(results, function(result) result$finite_maximum %||% NaN, 0)
  if (all(is.nan(finite))) return(NULL)
  sum(ifelse(is.nan(finite), vapply(results, `[[`, 0, "loglik"), finite))
}
