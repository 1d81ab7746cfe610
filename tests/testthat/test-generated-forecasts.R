# Relations that need no expected value, on generated series of the kinds that mislead a forecast.
# TALLYFIT_STRESS multiplies the cases.

forecast_seeds <- stress_seeds(2)

# The `past` and `future` of a series of one kind, and the `formula` that a user would write for it.
generated_series <- function(kind, seed) {
  withr::local_seed(seed)
  n <- sample(c(42, 84, 140), 1)
  t <- seq_len(n + 14)
  d <- data.frame(
    t = t, wave = sin(2 * pi * t / 28 + runif(1, 0, 2 * pi)), dow = factor(t %% 7), x = rnorm(t)
  )
  level <- switch(kind,
    sparse = runif(1, 0.1, 0.5), lumpy = 0.5, seasonal = exp(runif(1, 1, 4) * d$wave - 1),
    trending = exp(runif(1, -3, 3) * t / n - 0.5), closed = runif(1, 5, 30) * (d$dow != 0)
  )
  drift <- exp(runif(1, 0.1, 0.5) * c(arima.sim(list(ar = 0.7), length(t))))
  d$y <- rpois(length(t), level * drift) * if (kind == "lumpy") 12 else 1
  # A stray count at the end, where the level may be tiny.
  d$y[n] <- d$y[n] + sample(c(0, 1, 3), 1)
  d$y[1:2] <- d$y[1:2] + c(1, 0)
  formula <- switch(kind, seasonal = y ~ wave, trending = y ~ t, closed = y ~ dow, y ~ 1)
  list(past = d[t <= n, ], future = d[t > n, ], formula = formula)
}

series_kinds <- c("sparse", "lumpy", "seasonal", "trending", "closed")

# The `value` of some code, and the subclasses of the warnings that it gave, among `types`.
with_warnings <- function(code, types) {
  given <- character()
  value <- withCallingHandlers(code, tallyfit_warning = function(w) {
    found <- types[vapply(types, is_warning_of, NA, condition = w)]
    given <<- c(given, found)
    if (length(found) > 0L) invokeRestart("muffleWarning")
  })
  list(value = value, warnings = given)
}

fit_doubts <- c("boundary", "separation", "roots", "convergence", "approximation")

# The same for a forecast; NULL if it is refused because it overflows.
tried_forecast <- function(fit, future, ..., n_paths = 1000) {
  types <- c("forecast", fit_doubts)
  tryCatch(
    with_warnings(predict(fit, future, n_paths = n_paths, seed = 1, ...), types),
    tallyfit_error_estimation = function(e) NULL, tallyfit_error_limit = function(e) NULL
  )
}

for_each_forecast <- function(check) {
  models <- list(garma = garma_nb, ingarch = ingarch, inar = inar1)
  cases <- expand.grid(
    kind = series_kinds, seed = forecast_seeds, model = names(models), stringsAsFactors = FALSE
  )
  for (i in seq_len(nrow(cases))) {
    series <- generated_series(cases$kind[i], cases$seed[i])
    fit <- allowing(models[[cases$model[i]]](series$formula, series$past), fit_doubts)
    check(fit, series$past$y, series$future, toString(cases[i, ]))
  }
}

test_that("forecasts and running totals stay within bounds, or warn", {
  skip_on_cran()
  for_each_forecast(function(fit, y, future, case) {
    totals <- vapply(seq_len(nrow(future)), function(h) max(rowSums(embed(y, h))), 0)
    drawn <- list(parameter_uncertainty = TRUE, n_ahead = 3, n_paths = 40)
    ways <- list(list(), list(cumulative = TRUE), drawn)
    for (way in ways) {
      ahead <- do.call(tried_forecast, c(list(fit, future), way))
      if (is.null(ahead)) next
      largest <- if (is.null(way$cumulative)) max(y) else totals
      warned <- "forecast" %in% ahead$warnings
      info <- paste(case, toString(names(way)))
      expect_true(warned || all(ahead$value <= 3 * largest), info = info)
      # Nor is a forecast that is near the counts' own mean ever doubted.
      steps <- if (is.null(way$cumulative)) 1 else seq_along(totals)
      expect_false(warned && all(ahead$value < 1.5 * mean(y) * steps), info = info)
    }
  })
})

test_that("every mean lies where its own distribution puts it", {
  skip_on_cran()
  for_each_forecast(function(fit, y, future, case) {
    for (cumulative in c(FALSE, TRUE)) {
      ahead <- function(...) tried_forecast(fit, future[1:3, ], cumulative = cumulative, ...)
      means <- ahead()
      if (is.null(means) || length(means$warnings) > 0L) next
      top <- max(ahead(interval = "prediction", level = 1 - 1e-6)$value$upr)
      if (top > 300) next
      counts <- 0:top
      chances <- ahead(type = "prob", at = counts)$value
      own <- c(chances %*% counts)
      # A total's distribution is that of 1,000 paths.
      error <- cumulative * 5 * sqrt((chances %*% counts^2 - own^2 + means$value) / 1000)
      expect_true(all(abs(own - means$value) < 1e-4 + 0.02 * means$value + error), info = case)
    }
  })
})

test_that("a larger model never ends below a smaller one without a warning", {
  skip_on_cran()
  # GARMA's recursion starts at its longest lag, so with MA terms only models that share it nest.
  steps <- list(
    list(ingarch, list(order = c(1, 0)), list(order = c(1, 1))),
    list(ingarch, list(), list(order = c(2, 1))), list(ingarch, list(), list(order = c(1, 2))),
    list(ingarch, list(dist = "poisson"), list()), list(ingarch, list(), list(add = . ~ . + x)),
    list(ingarch, list(), list(add = . ~ . | 1)),
    list(garma_nb, list(order = c(1, 0), condition_on = 2), list(order = c(2, 0))),
    list(garma_nb, list(order = c(1, 0)), list()), list(garma_nb, list(order = c(0, 1)), list()),
    list(garma_nb, list(order = c(2, 0)), list(order = c(2, 1))),
    list(garma_nb, list(dist = "poisson"), list()), list(garma_nb, list(), list(add = . ~ . + x)),
    list(inar1, list(), list(innovation = "negbin")), list(inar1, list(), list(add = . ~ . + x))
  )
  cases <- expand.grid(kind = series_kinds, seed = forecast_seeds, stringsAsFactors = FALSE)
  for (i in seq_len(nrow(cases))) {
    series <- generated_series(cases$kind[i], cases$seed[i])
    fit_with <- function(model, settings) {
      formula <- series$formula
      if (!is.null(settings$add)) formula[[3]] <- do.call(substitute, list(
        settings$add[[3]], list(. = formula[[3]])
      ))
      settings$add <- NULL
      with_warnings(do.call(model, c(list(formula, series$past), settings)), fit_doubts)
    }
    for (k in seq_along(steps)) {
      if (k == 6 && all(series$past$y > 0)) next
      small <- fit_with(steps[[k]][[1]], steps[[k]][[2]])
      large <- fit_with(steps[[k]][[1]], steps[[k]][[3]])
      # An ordinary boundary is no excuse; a search that failed, or unstable dynamics, is.
      excused <- any(c("convergence", "roots") %in% c(small$warnings, large$warnings))
      shortfall <- logLik(small$value) - logLik(large$value)
      expect_true(
        excused || shortfall < 1e-4, info = paste(toString(cases[i, ]), "step", k, shortfall)
      )
    }
  }
})
