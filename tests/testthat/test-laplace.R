# The Laplace engine: each prior gives one likelihood under each of its factors.

with_factor <- function(factor) engine_settings(list(factor = factor))

# The likelihood of a fit's first part with effects for groups, as a function of the parameters.
grouped_laplace <- function(fit) {
  design <- regression_design(fit)
  parameters <- regression_parameters(fit, design)
  part <- grouped_parts(fit, regression_parts(fit, design), parameters)[[1]]
  theta <- 0.3 + cos(seq_along(part$index)) / 5
  function(factor) grouped_evaluate_cpp(part, TRUE, theta, with_factor(factor))
}

latent_laplace <- function(fit, factor) {
  data <- spatial_rows(fit)
  rows <- latent_rows(fit, data$rows, data$x)
  latent_laplace_cpp(latent_problem(fit), rows, c(coef(fit), as_hyper(fit)), with_factor(factor))
}

test_that("block elimination and the sparse factor agree on effects for groups", {
  skip_on_cran()
  d <- grouped_data(40, 6)
  fits <- allowing(types = c("boundary", "approximation"), list(
    count_glm(plain ~ x + (x | g), d, integration = "laplace"),
    count_glm(plain ~ x + (1 | g:part) + (x | g) + (1 | h), d, "compois"),
    zip(v ~ x + (x | g) + (1 | h) | z + (1 | h), d, "negbin1", weights = w)
  ))
  for (fit in fits) {
    at <- grouped_laplace(fit)
    blocks <- at("structured")
    sparse <- at("sparse")
    expect_true(is.finite(blocks$value))
    expect_near(sparse$value, blocks$value, 1e-9)
    expect_near(sparse$gradient, blocks$gradient, 1e-7)
    expect_equal(sparse$information, blocks$information, tolerance = 1e-5)
  }
})

test_that("the sparse factor gives the dense Laplace of effects in space and time, with gaps", {
  skip_on_cran()
  d <- latent_table(3, 8, 3, alpha = 0.3, missing = 0.25)
  d$y[d$t == 3] <- NA
  values <- c(
    `(Intercept)` = 0.8, x = 0.3, sd_time = 0.5, ar_time = -0.4, sd_site = 0.6, sd_field = 0.9,
    ar_field = 0.8, mixing = 0.7
  )
  effect_of <- c("", "", "time", "time", "site", "field", "field", "field")
  sets <- list("time", "site", "field", c("time", "site"), c("time", "site", "field"))
  for (effects in sets) {
    own <- values[effect_of %in% c("", effects)]
    fit <- fit_at(graph_fit, d, c(own, dispersion = 0.4), effects = effects)
    sparse <- latent_laplace(fit, "sparse")
    expect_near(sparse$value, plain_laplace(d, own, 0.4)$loglik, 1e-8)
    expect_near(sparse$gradient, latent_laplace(fit, "structured")$gradient, 1e-7)
  }
})

test_that("many sites without a field, for which the sparse factor is cheaper, are glmmTMB's", {
  skip_on_cran()
  skip_if_not_installed("glmmTMB")
  d <- latent_table(20, 8, 2, sd = c(0.5, 0.4, 0), missing = 0.1)
  ours <- coords_fit(d, effects = c("time", "site"), dist = "poisson")
  d$when <- factor(d$t)
  d$all <- 1
  theirs <- tmb_fit(y ~ x + offset(log(exposure)) + (1 | site) + ar1(when + 0 | all), d, "poisson")
  expect_near(logLik(ours), logLik(theirs), 1e-5)
  expect_near(coef(ours), glmmTMB::fixef(theirs)$cond, 1e-3)
})

test_that("a smaller model that stops on a spike gives no likelihood ratio", {
  d <- grouped_data(10, 6)
  large <- count_glm(plain ~ x + (1 | g), d, integration = "laplace")
  small <- update(large, . ~ . - x)
  small$loglik <- large$loglik + 20
  small$converged <- FALSE
  test <- expect_noted(lr_test(large, small), "convergence", "no likelihood ratio test")
  expect_true(is.na(test$statistic) && is.na(test$p.value))
})
