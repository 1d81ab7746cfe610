# Predictions and simulations through insight.

get_simulated.tallyfit <- function(x, data = NULL, iterations = 1, seed = NULL, ...,
                                   include_data = FALSE, re.form = NA) {
  x <- up_to_date(x)
  check_dots("verbose")
  if (!is.null(data)) {
    abort_input("Responses are simulated for the fitted rows alone, so leave out `data`.")
  }
  x$na.action <- NULL
  draws <- simulate(x, iterations, seed, re.form = re.form)
  names(draws) <- paste0("iter_", seq_len(iterations))
  if (check_flag(include_data)) cbind(get_data.tallyfit(x), draws) else draws
}

get_predicted.tallyfit <- function(x, data = NULL, predict = "expectation", ci = NULL,
                                   include_random = "default", vcov = NULL, vcov_args = NULL, ...,
                                   newdata = NULL, type = NULL, iterations = NULL, ci_type = NULL,
                                   ci_method = NULL, dispersion_method = NULL, re.form,
                                   marginal = FALSE) {
  x <- with_insight_covariance(up_to_date(x), vcov, vcov_args)
  if (!is.null(iterations)) abort_input("`iterations` is not offered; use `boot_fit()`.")
  check_offered(ci_method, wald_methods, "For other intervals, use `boot_fit()`.")
  check_offered(dispersion_method, "sd", "Standard errors are by the delta method.")
  data <- data %||% newdata
  x$na.action <- NULL
  asked <- type %||% predict
  type <- switch(asked,
    expectation = ,
    prediction = "response",
    conditional = "count",
    zprob = zero_chance(x),
    asked
  )
  if (is.null(ci_type)) ci_type <- if (asked == "prediction") "prediction" else "confidence"
  ci_type <- check_choice(ci_type, c("confidence", "prediction"))
  if (missing(re.form)) re.form <- included_effects(x, include_random, data)
  if (is.null(ci)) {
    values <- predict_typical(x, data, type, kept = re.form, marginal = marginal)
    limits <- NULL
  } else {
    result <- predict_typical(
      x, data, type, se.fit = TRUE, interval = ci_type, level = ci, kept = re.form,
      marginal = marginal
    )
    values <- result$fit$fit
    limits <- data.frame(
      SE = unname(result$se.fit), CI_low = result$fit$lwr, CI_high = result$fit$upr
    )
  }
  structure(
    unname(values), ci_data = limits, data = data, ci = ci, predict = asked,
    class = c("get_predicted", "numeric")
  )
}

# The `re.form` for insight's `include_random`. By default, effects are kept if `data` has groups.
included_effects <- function(fit, include_random, data) {
  if (identical(include_random, "default")) {
    include_random <- is.null(data) || all(grouping_variables(fit) %in% names(data))
  }
  if (isTRUE(include_random)) return(NULL)
  if (isFALSE(include_random)) return(NA)
  include_random
}
