# What the regressions share: from a call to the likelihoods that C++ maximises, and back.

fit_regression <- function(model, spec, call, env, formula, data, na_action, contrasts, start,
                           control) {
  parts <- if (model == "count_glm") "count" else c("count", "zero")
  fit <- model_data(
    plain_call(call, model), check_formula(formula, env), data, env, parts, na_action
  )
  fit$model <- check_counts(fit$model)
  check_weights(fit$model)
  maxit <- switch(spec$method, em = 10000L, bfgs = 2000L, 200L)
  fit <- new_fit(
    c(fit, spec), c(paste0("tallyfit_", model), "tallyfit_regression"),
    contrasts = resolve_contrasts(fit$model, contrasts),
    control = check_control(control, list(maxit = maxit, tol = 1e-12))
  )
  finish_fit(estimate(fit, start))
}

is_two_part <- function(fit) length(fit$parts) == 2L

coefficient_prefix <- function(fit, part) if (is_two_part(fit)) paste0(part, "_") else ""

# For each part: its columns, named as its coefficients, and its offset. The columns of the
# coefficients in `fixed` move into the offset.
regression_design <- function(fit, fixed = NULL) {
  count <- part_columns(fit, "count")
  lapply(setNames(nm = names(fit$parts)), function(part) {
    same <- identical(fit$parts[[part]][[3L]], fit$parts$count[[3L]])
    x <- if (same) count else part_columns(fit, part)
    names(x) <- paste0(coefficient_prefix(fit, part), names(x), recycle0 = TRUE)
    offset <- part_offset(fit, part)
    for (name in names(fixed)[names(fixed) %in% names(x)]) {
      offset <- (offset %||% 0) + fixed[[name]] * x[[name]]
      x[[name]] <- NULL
    }
    list(x = x, offset = offset)
  })
}

# The likelihoods that are maximised one at a time, in the form that C++ takes.
regression_parts <- function(fit, design = regression_design(fit)) {
  weights <- .subset2(fit$model, "(weights)")
  shared <- list(y = response(fit), weights = if (!is.null(weights)) as.double(weights))
  part <- function(kind, dist, on, inflation = NULL, tau = "log(dispersion)") {
    c(shared, list(
      zeros = kind, dist = dist, link = fit$link %||% "logit",
      predictors = list(count = on, zero = inflation),
      names = c(names(on$x), names(inflation$x), if (dist == "negbin") tau)
    ))
  }
  if (inherits(fit, "tallyfit_zip")) {
    return(list(count = part("inflated", fit$dist, design$count, design$zero)))
  }
  if (!is_two_part(fit)) return(list(count = part("plain", fit$dist, design$count)))
  zero <- if (fit$zero_dist == "binomial") {
    part("binary", "poisson", design$zero)
  } else {
    part("censored", fit$zero_dist, design$zero, tau = "zero_log(dispersion)")
  }
  list(count = part("truncated", fit$dist, design$count), zero = zero)
}

# The user's `start` as a vector named by parameter. What it leaves out begins at 0.
regression_start <- function(start, design) {
  names <- lapply(design, function(part) names(part$x))
  if (!is.list(start)) {
    names <- unlist(names, use.names = FALSE)
    return(setNames(check_start(start, names), names))
  }
  if (is.null(names(start)) || !all(names(start) %in% c(names(design), "dispersion"))) {
    needed <- paste("a vector, or a list with any of", backticked(c(names(design), "dispersion")))
    abort_argument("start", needed, start)
  }
  given <- lapply(intersect(names(design), names(start)), function(part) {
    setNames(check_start(start[[part]], names[[part]]), names[[part]])
  })
  alpha <- check_number(start$dispersion %||% 1, 0, name = "start$dispersion")
  c(unlist(given), "log(dispersion)" = log(alpha))
}

# `warm` is a named vector of parameters, as all_parameters() gives, to start from unchecked. With
# `fixed` coefficients, the result has a likelihood but is no whole fit.
#' @export
estimate.tallyfit_regression <- function(fit, start = NULL, fixed = NULL, warm = NULL, ...) {
  design <- regression_design(fit, fixed)
  parts <- regression_parts(fit, design)
  if (!is.null(start)) warm <- regression_start(start, design)
  weights <- parts$count$weights
  fit$nobs <- if (is.null(weights)) nrow(fit$model) else sum(weights)
  check_regression_rows(fit, parts)
  settings <- engine_settings(fit$control)
  results <- lapply(parts, function(part) {
    first <- if (!is.null(warm)) unname(replace(warm[part$names], is.na(warm[part$names]), 0))
    result <- check_estimate(fit, regression_fit_cpp(part, fit$method, first, settings))
    result$names <- part$names[seq_along(result$parameters)]
    result$dispersion <- dispersion_of(result)
    result
  })
  result <- join_parts(results)
  component <- rep(names(design), vapply(design, function(part) length(part$x), 0L))
  fit <- set_estimates(fit, result, result$names, component)
  fit$zero_dispersion <- if (isTRUE(parts$zero$zeros == "censored")) results$zero$dispersion
  fit$df <- sum(!is.na(fit$coefficients)) + sum(c(fit$dist, fit$zero_dist) == "negbin")
  fit$supremum <- result$supremum
  if (fit$method == "moments") fit <- finish_moments(fit)
  fit$notes <- if (is.null(fixed)) regression_notes(fit, parts$count)
  fit
}

# The two parts of a hurdle model as one estimate, with the dispersions last.
join_parts <- function(results) {
  if (length(results) == 1L) return(results[[1L]])
  both <- function(field) c(results$count[[field]], results$zero[[field]])
  order <- order(endsWith(both("names"), "log(dispersion)") & !startsWith(both("names"), "count_"))
  diagonal <- function(field) block_diagonal(results$count[[field]], results$zero[[field]])
  list(
    parameters = both("parameters")[order], names = both("names")[order],
    unbounded = both("unbounded")[order],
    covariance = diagonal("covariance")[order, order, drop = FALSE],
    flat = diagonal("flat")[order, , drop = FALSE], dispersion = results$count$dispersion,
    loglik = sum(both("loglik")), decrement = sum(both("decrement")),
    iterations = max(both("iterations")), converged = all(both("converged")),
    supremum = results$count$loglik + results$zero$supremum
  )
}

#' @export
as_ml.tallyfit_regression <- function(fit) {
  if (fit$method != "moments") return(fit)
  fit$method <- "newton"
  estimate(fit)
}

distribution_title <- function(dist) {
  c(poisson = "Poisson", negbin = "negative binomial", geometric = "geometric")[[dist]]
}

check_regression_rows <- function(fit, parts) {
  count <- parts$count
  parameters <- sum(vapply(parts, function(part) length(part$names), 0L))
  rows <- if (is.null(count$weights)) fit$nobs else max(fit$nobs, sum(count$weights > 0))
  check_enough_rows(fit, rows, parameters)
  scan <- scan_counts_cpp(if (is.null(count$weights)) count$y else count$y[count$weights > 0])
  if (scan$max == 0) abort_input("`", response_name(fit), "` is 0 in every row.")
  if (is_two_part(fit) && scan$zeros == 0) {
    abort_input(
      "`", response_name(fit), "` has no zeros, so there is no zero part to estimate. ",
      "Use `count_glm()`."
    )
  }
}
