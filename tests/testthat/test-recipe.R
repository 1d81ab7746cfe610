# Follows "Adding a family" in CONTRIBUTING.md, for the weighted least-squares regression.

normal_lm <- function(formula, data = NULL, weights = NULL) {
  env <- parent.frame()
  data <- model_data(
    match.call(), check_formula(formula, env), data, env, na_action = getOption("na.action")
  )
  fit <- new_fit(data, "tallyfit_normal", "gaussian", contrasts = resolve_contrasts(data$model))
  finish_fit(estimate(fit))
}

normal_methods <- list(
  estimate = function(fit, ...) {
    x <- design_matrix(fit)
    weights <- prior_weights(fit)
    solution <- lm.wfit(x, response(fit), weights)
    fit$nobs <- sum(weights)
    fit$df <- ncol(x) + 1
    variance <- sum(weights * solution$residuals^2) / fit$nobs
    result <- list(
      parameters = c(solution$coefficients, variance),
      covariance = block_diagonal(
        variance * solve(crossprod(x, weights * x)), matrix(2 * variance^2 / fit$nobs)
      ),
      loglik = -fit$nobs * (log(2 * pi * variance) + 1) / 2
    )
    set_estimates(fit, result, bind_parameters(
      new_parameters("count", colnames(x)),
      new_parameters("variance", "variance", scale = "positive", lower = 0, nuisance = TRUE)
    ))
  },
  predictive = function(fit) {
    mean <- linear_predictor(design_matrix(fit), fit$coefficients)
    normal_predictive(mean, sqrt(fit$nuisance[[1]]))
  },
  predict = function(object, newdata = NULL, ...) {
    frame <- if (is.null(newdata)) object$model else new_frame(object, newdata)
    mean <- linear_predictor(design_matrix(object, frame), object$coefficients)
    label_rows(mean, rownames(frame))
  },
  model_title = function(fit) "Normal regression",
  summary_details = function(fit) list(tables = list(wald_table(fit)), headings = "Coefficients"),
  plot_catalogue = function(fit) list(plots = residual_plots(), default = c("qq", "pit"))
)

for (generic in names(normal_methods)) {
  registerS3method(generic, "tallyfit_normal", normal_methods[[generic]], asNamespace("tallyfit"))
}

test_that("a family made by the recipe gets the shared methods", {
  fit <- normal_lm(dist ~ speed, cars)
  theirs <- lm(dist ~ speed, cars)
  expect_near(c(coef(fit), AIC(fit), BIC(fit)), c(coef(theirs), AIC(theirs), BIC(theirs)))
  expect_near(vcov(fit), vcov(theirs) * 48 / 50)
  expect_near(residuals(fit), residuals(theirs))
  expect_near(residuals(fit, "quantile"), residuals(theirs) / sqrt(mean(residuals(theirs)^2)))
  expect_match(printed(fit), "Normal regression.*speed.*Log-likelihood")
  expect_match(printed(summary(fit)), "Coefficients.*Std. Error")
  expect_equal(tidy(fit, "all", conf.int = TRUE)$term, c("(Intercept)", "speed", "variance"))
  expect_near(glance(fit)[c("AIC", "dispersion")], c(AIC(theirs), NA))
  expect_near(augment(fit)$.fitted, fitted(theirs))
  expect_named(on_null_device(plot(fit)), c("qq", "pit"))
  expect_near(mean(unlist(simulate(fit, 200, seed = 1))), mean(cars$dist), 0.5)

  null <- normal_lm(dist ~ 1, cars)
  statistic <- 2 * (logLik(theirs) - logLik(update(theirs, . ~ 1)))
  expect_near(c(lr_test(fit)$statistic, anova(null, fit)$Chisq[2]), statistic)
  expect_near(compare_models(null, fit)$delta_AIC, c(statistic - 2, 0))
  expect_equal(boot_lr_test(null, fit, 19, seed = 1)$p.value, 0.05)
  for (type in c("parametric", "cases")) {
    boot <- boot_fit(fit, 300, type, seed = 1)
    expect_near(sqrt(diag(vcov(boot))) / standard_errors(fit, "all"), 1, 0.3)
  }
})

test_that("it refuses what it has no method for", {
  fit <- normal_lm(dist ~ speed, cars)
  expect_bad_input(confint(fit, method = "profile"), "profile")
  expect_bad_input(residuals(fit, "deviance"), "count_glm")
  expect_bad_input(backtest(fit, 5), "a model in time")
  expect_bad_input(zero_test(fit), "a count regression")
  expect_bad_input(dispersion(fit), "no dispersion")
  expect_bad_input(compare_models(fit, count_glm(dist ~ speed, cars)), "does not compare")
})
