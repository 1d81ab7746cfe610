# What is done with a fit that has random effects.

test_that("effects, variances and predictions equal glmmTMB's", {
  skip_on_cran()
  d <- grouped_data(30, 16)
  ours <- zip(y ~ x + (x | g) + (1 | h) | z + (1 | g), d)
  theirs <- tmb_fit(y ~ x + (x | g) + (1 | h), d, "poisson", ~ z + (1 | g))
  modes <- glmmTMB::ranef(theirs)
  expect_named(ranef(ours), c("g", "h", "zero_g"))
  expect_near(ranef(ours), c(modes$cond, modes$zi), 1e-3)
  table <- as.data.frame(VarCorr(ours))
  expect_named(table, c("component", "grp", "var1", "var2", "vcov", "sdcor"))
  expect_near(table$vcov[1:3], glmmTMB::VarCorr(theirs)$cond$g[c(1, 4, 2)], 1e-3)
  expect_near(table$sdcor[3], attr(glmmTMB::VarCorr(theirs)$cond$g, "correlation")[2], 1e-3)
  expect_identical(fixef(ours), coef(ours))
  # Some of these pairs of groups were never seen together.
  new <- expand.grid(g = c(1:6, 99), h = c("a", "b"), x = 0.5, z = 0.2)
  for (type in list(c("response", "response"), c("link", "link"), c("structural_zero", "zprob"))) {
    expect_near(
      predict(ours, new, type[1], TRUE, allow.new.levels = TRUE),
      predict(theirs, new, type = type[2], se.fit = TRUE, allow.new.levels = TRUE), 2e-3
    )
  }
  expect_snapshot(summary(ours))
  expect_snapshot(ours)
})

test_that("conditional modes and deviations, and predictions from some terms, equal plain R's", {
  d <- grouped_data()
  ours <- count_glm(plain ~ x + (x | g) + (1 | h), d)
  by_g <- model.matrix(~ 0 + factor(g), d)
  by_h <- model.matrix(~ 0 + h, d)
  z <- cbind(by_g, by_g * d$x, by_h)
  in_g <- seq_len(2L * ncol(by_g))
  covariance <- diag(c(VarCorr(ours)$h), ncol(z))
  covariance[in_g, in_g] <- kronecker(VarCorr(ours)$g, diag(ncol(by_g)))
  fixed <- c(cbind(1, d$x) %*% coef(ours))
  modes <- numeric(ncol(z))
  for (step in 1:30) {
    mu <- exp(fixed + c(z %*% modes))
    variance <- solve(crossprod(z, mu * z) + solve(covariance))
    modes <- modes + c(variance %*% (crossprod(z, d$plain - mu) - solve(covariance, modes)))
  }
  expect_near(
    as.data.frame(ranef(ours))[c("condval", "condsd")], list(modes, sqrt(diag(variance))), 1e-6
  )
  expect_near(
    predict(ours, d[c("x", "h")], "link", re.form = ~ (1 | h)), fixed + by_h %*% modes[-in_g], 1e-6
  )
  expect_near(
    predict(ours, d[c("x", "g")], "link", re.form = ~ (1 | g)),
    fixed + by_g %*% modes[seq_len(ncol(by_g))], 1e-6
  )
  expect_bad_input(predict(ours, re.form = ~ (x | h)), "own random terms")
  expect_bad_input(predict(ours, re.form = TRUE), "re.form")
})

test_that("the population's predictions integrate the effects out", {
  skip_if_not_installed("numDeriv")
  d <- grouped_data()
  new <- data.frame(x = c(-1, 4), z = 0.3)
  fits <- list(
    count_glm(plain ~ x + (x | g), d), zinb(v ~ x + (1 | g) | z + (1 | g), d),
    hurdle(y ~ x + (1 | g) | z + (1 | g), d),
    count_glm(plain + 1 ~ x + (1 | g), d, truncated = TRUE)
  )
  u <- seq(-8, 10, 0.01)
  for (fit in fits) {
    rows <- frame_predictors(fit, new_frame(fit, new))
    variances <- VarCorr(fit)
    z <- cbind(1, new$x)[, seq_len(nrow(variances$g)), drop = FALSE]
    sd <- sqrt(rowSums(z %*% variances$g * z))
    average <- function(f, centre, sd) {
      colSums(0.01 * dnorm(u) * f(outer(u, sd) + rep(centre, each = length(u))))
    }
    event <- 1
    if (has_zero_part(fit)) event <- average(plogis, rows$eta$zero, rep(sqrt(variances$zero_g), 2))
    counted <- if (has_structural_zeros(fit)) 1 - event else event
    mass <- function(y, eta) dnbinom(y, 1 / dispersion(fit), mu = exp(eta))
    scale <- function(eta) if (truncates_counts(fit)) -expm1(-exp(eta)) else 1
    p <- sapply(
      1:400,
      function(y) counted * average(function(eta) mass(y, eta) / scale(eta), rows$eta$count, sd)
    )
    expect_near(predict(fit, new, "prob", at = 1:400, marginal = TRUE), p, 1e-8)
    mean <- counted * average(function(eta) exp(eta) / scale(eta), rows$eta$count, sd)
    ours <- predict(fit, new, se.fit = TRUE, interval = "prediction", level = 0.5, marginal = TRUE)
    expect_near(ours$fit$fit / mean, 1)
    zero <- predict(fit, new, "prob", at = 0, marginal = TRUE)
    expect_near(zero[1], 1 - sum(p[1, ]), 1e-5)
    expect_equal(
      ours$fit$upr, rowSums(t(apply(cbind(zero, p), 1, cumsum)) < 0.75), ignore_attr = TRUE
    )
    expect_near(
      ours$se.fit / delta_se(fit, function(fit) predict(fit, new, marginal = TRUE)), 1, 1e-5
    )
    if (!excludes_zeros(fit)) {
      expect_near(predict(fit, new, "prob_zero", marginal = TRUE), zero, 1e-7)
    }
  }
})

test_that("a new group is named, or has the intervals of its unknown effect", {
  d <- grouped_data()
  fit <- count_glm(plain ~ x + (1 | g), d)
  new <- data.frame(x = 1, g = c(1, 99, NA))
  expect_bad_input(predict(fit, new), "new level \"99\".*allow.new.levels")
  expect_bad_input(predict(fit, new["x"]), "no column `g`.*marginal")
  expect_equal(is.na(predict(fit, new[-2, ])), c(FALSE, TRUE), ignore_attr = TRUE)
  typical <- predict(fit, new["x"], "link", TRUE, re.form = NA)
  unseen <- predict(fit, new, "link", TRUE, allow.new.levels = TRUE)
  expect_near(unseen$fit[2:3], typical$fit[2:3])
  expect_near(unseen$se.fit[2:3]^2, typical$se.fit[2:3]^2 + VarCorr(fit)$g[1])
  limits <- function(...) predict(fit, new, interval = "prediction", ...)[c("lwr", "upr")]
  expect_equal(limits(allow.new.levels = TRUE)[2, ], limits(marginal = TRUE)[2, ])
  posterior <- plain_posterior(fit, transform(d[d$g == 1, ], y = plain))
  cdf <- cumsum(plain_predictive(posterior, 1, 0:40))
  expect_near(limits(allow.new.levels = TRUE)[1, ], c(sum(cdf < 0.025), sum(cdf < 0.975)))
})

test_that("simulations have new effects, or keep them", {
  d <- grouped_data()
  fit <- count_glm(plain ~ x + (x | g) + (1 | h), d)
  same_mean <- function(draws, mean) {
    draws <- as.matrix(draws)
    expect_lt(mean(abs(rowMeans(draws) - mean) / apply(draws, 1, sd)) * sqrt(ncol(draws)), 1.3)
  }
  same_mean(simulate(fit, 1500, 1), predict(fit, marginal = TRUE))
  same_mean(simulate(fit, 300, 1, conditional = TRUE), fitted(fit))
  same_mean(
    simulate(fit, 600, 1, re.form = ~ (x | g)), predict(fit, re.form = ~ (x | g), marginal = TRUE)
  )
  expect_identical(simulate(fit, 1, 1, re.form = NULL), simulate(fit, 1, 1, TRUE))
  expect_bad_input(simulate(fit, conditional = TRUE, re.form = NA), "not both")
})

test_that("quantile residuals are standard normal in small groups, where the modes overfit", {
  withr::local_seed(1)
  d <- data.frame(g = rep(1:2000, 2), h = sample(40, 4000, TRUE))
  d$y <- rpois(4000, exp(2 + rnorm(2000, 0, 0.6)[d$g] + rnorm(40, 0, 0.3)[d$h]))
  fit <- count_glm(y ~ (1 | g) + (1 | h), d)
  expect_near(sd(residuals(fit, "quantile", seed = 1)), 1, 0.03)
  expect_lt(sd(residuals(fit, "pearson")), 0.85)
  draws <- replicate(60, draw_effects(fit)[[2]][, 1])
  expect_near(mean(apply(draws, 1, var) / attr(ranef(fit)$h, "condsd")^2), 1, 0.1)
})

test_that("profiles of standard deviations and correlations are where the likelihood has fallen", {
  d <- grouped_data(20, 8)
  fit <- count_glm(plain ~ x + (x | g), d, integration = "laplace")
  part <- grouped_parts(fit, regression_parts(fit), fit$parameters)$count
  basis <- orthonormal_design(cbind(1, d$x))$inverse_basis
  held <- function(j, value) {
    objective <- function(free) {
      p <- append(free, value, j - 1)
      covariance <- outer(p[3:4], p[3:4]) * matrix(c(1, p[5], p[5], 1), 2)
      root <- t(chol(basis %*% covariance %*% t(basis)))
      -grouped_evaluate_cpp(part, TRUE, c(p[1:2], root[-3]), engine_settings())$value
    }
    best <- nlminb(
      all_parameters(fit)[-j], objective, lower = c(-9, -9, 0.01, 0.01, -0.99)[-j],
      upper = c(9, 9, 9, 9, 0.99)[-j]
    )
    2 * (fit$loglik + best$objective)
  }
  limits <- confint(fit, component = "all", method = "profile")
  for (j in 2:5) expect_near(sapply(limits[j, ], held, j = j), qchisq(0.95, 1), 1e-3)
  wald <- confint(fit, component = "random")
  values <- coef(fit, "random")
  expect_near(
    c(rowMeans(log(wald[1:2, ])), mean(atanh(wald[3, ]))), c(log(values[1:2]), atanh(values[3]))
  )
})

test_that("a standard deviation of 0 has a profile interval from 0", {
  d <- transform(inflated_data(), id = rep(1:8, 50))
  fit <- expect_noted(zinb(y ~ x + g + offset(log(exposure)) + (1 | id) | z, d), "boundary")
  limits <- confint(fit, component = "random", method = "profile")
  mass <- function(p, b) {
    mu <- d$exposure * exp(c(model.matrix(fit) %*% p[1:4]) + b)
    pi <- plogis(p[5] + p[6] * d$z)
    pi * (d$y == 0) + (1 - pi) * dnbinom(d$y, 1 / (p[7]^2 + 1e-7), mu = mu)
  }
  objective <- function(p) -plain_integral(function(b) mass(p, b), d$id, limits[2], step = 0.5)
  expect_equal(limits[1], 0)
  expect_near(
    2 * (fit$loglik + nlminb(c(coef(fit), 0.05), objective)$objective), qchisq(0.95, 1), 2e-3
  )
})

test_that("anova() has the null law of a boundary, and compares like with like", {
  d <- grouped_data(12, 8)
  formulas <- c(plain ~ x, plain ~ x + (1 | g), plain ~ x + (x || g), plain ~ x + (x | g))
  fits <- lapply(formulas, function(f) count_glm(f, d))
  law <- function(a, b) {
    table <- anova(fits[[a]], fits[[b]])
    table[2, "Pr(>Chisq)"] / pchisq(table$Chisq[2], 1:2, lower.tail = FALSE)
  }
  expect_near(c(law(1, 2)[1], law(2, 3)[1], law(3, 4)[1], sum(1 / law(2, 4))), c(0.5, 0.5, 1, 2))
  crossed <- update(fits[[2]], . ~ . + (1 | h))
  rough <- update(fits[[2]], integration = "laplace")
  expect_near(anova(fits[[2]], crossed)$Chisq[2], 2 * (crossed$loglik - rough$loglik))
  for (f in c(plain ~ x + z + (1 | h), plain ~ x + z + (0 + x | g), plain ~ x + z + h)) {
    expect_bad_input(anova(fits[[2]], count_glm(f, d)), "not nested")
  }
  expect_bad_input(anova(fits[[4]], update(fits[[3]], . ~ . + z + h)), "not nested")
  expect_near(drop1(fits[[2]])["x", "LRT"], anova(update(fits[[2]], . ~ . - x), fits[[2]])$Chisq[2])
  expect_equal(compare_models(fits)$df, 2:5)
})

test_that("the bootstrap draws new effects, or whole groups", {
  d <- grouped_data(40, 6)
  fit <- count_glm(plain ~ x + (1 | g), d)
  for (cluster in list(NULL, ~g)) {
    boot <- boot_fit(fit, 100, seed = 1, cluster = cluster)
    expect_near(log(sqrt(diag(vcov(boot))) / standard_errors(fit, "all"))[-2], 0, 0.3)
  }
  expect_bad_input(boot_fit(fit, type = "cases"), "independent cases")
  expect_bad_input(boot_fit(fit, cluster = ~h), "more than one `cluster`")
  expect_equal(boot_lr_test(count_glm(plain ~ x, d), fit, 19, 1)$p.value, 0.05)
})

test_that("tidy() and the caterpillar plot have each kind of effect", {
  fit <- hurdle(y ~ x + (x | g) | z + (1 | g), grouped_data())
  table <- tidy(fit, conf.int = TRUE)
  expect_equal(table$effect, rep(c("fixed", "ran_pars"), each = 4))
  expect_equal(table$component, rep(rep(c("count", "zero"), 2), c(2, 2, 3, 1)))
  expect_near(
    table[c("estimate", "conf.low", "conf.high")],
    c(coef(fit, "all"), confint(fit, component = "all"))
  )
  expect_equal(tidy(fit, "zero")$estimate, table$estimate[table$component == "zero"])
  expect_equal(tidy(fit, effects = "fixed")$term, names(coef(fit)))
  modes <- tidy(fit, effects = "ran_vals")
  expect_near(modes[c("estimate", "std.error")], as.data.frame(ranef(fit))[c("condval", "condsd")])
  drawn <- on_null_device(plot(fit, "ranef", level = 0.9))
  expect_near(drawn$estimate, lapply(do.call(cbind, unname(ranef(fit))), sort))
  limits <- tidy(fit, conf.int = TRUE, conf.level = 0.9, effects = "ran_vals")
  expect_near(sort(drawn$conf.high), sort(limits$conf.high))
  expect_bad_input(tidy(fit, effects = "other"), "effects")
  expect_bad_input(ranef(count_glm(deaths ~ 1, diphtheria)), "random effects")
})

test_that("tidy() passes the method of its intervals on", {
  fit <- count_glm(plain ~ x + (1 | g), grouped_data(12, 6))
  expect_near(
    tidy(fit, conf.int = TRUE, conf.method = "profile")[c("conf.low", "conf.high")],
    confint(fit, component = "all", method = "profile")
  )
  expect_warning(
    tidy(fit, conf.int = TRUE, effects = "ran_vals", conf.method = "profile"), "conf.method"
  )
})

test_that("emmeans and marginaleffects agree with predict()", {
  skip_if_not_installed("emmeans")
  skip_if_not_installed("marginaleffects")
  d <- transform(grouped_data(), f = gl(2, 1, 240))
  new <- data.frame(f = gl(2, 1), x = mean(d$x), z = mean(d$z))
  one <- count_glm(plain ~ f + x + (x | g), d)
  means <- summary(emmeans::emmeans(one, ~f))
  expect_near(means[c("emmean", "SE")], predict(one, new, "link", TRUE, re.form = NA))
  two <- zip(y ~ f + x + (1 | g) | z + (1 | g), d)
  means <- summary(emmeans::emmeans(two, ~f))
  expect_near(means[c("emmean", "SE")], predict(two, new, se.fit = TRUE, re.form = NA))
  local_base_default()
  expect_warning(
    theirs <- marginaleffects::predictions(two, newdata = new, marginal = TRUE), "not known"
  )
  ours <- predict(two, new, se.fit = TRUE, marginal = TRUE)
  expect_near(as.data.frame(theirs)[c("estimate", "std.error")], ours, 1e-4)
  expect_near(marginaleffects::predictions(two)$estimate, fitted(two))
  expect_setequal(marginaleffects::avg_comparisons(two)$term, c("f", "x", "z"))
})

test_that("what needs independent rows is refused, with what to use", {
  skip_if_not_installed("sandwich")
  fit <- count_glm(plain ~ x + z + (1 | g), grouped_data())
  for (f in c(sandwich::sandwich, sandwich::vcovHC, sandwich::estfun, hatvalues)) {
    expect_bad_input(f(fit), "boot_fit")
  }
  expect_bad_input(overdispersion_test(fit), "anova")
  expect_bad_input(zero_test(fit), "boot_lr_test")
  expect_bad_input(step(fit, trace = 0), "drop1")
  expect_bad_input(MASS::stepAIC(fit, trace = 0), "drop1")
})

test_that("a round id is known by either of its spellings", {
  d <- transform(grouped_data(12, 6), id = 1e5 * g)
  as_labels <- transform(d, id = factor(id))
  for (pair in list(list(d, as_labels), list(as_labels, d))) {
    fit <- count_glm(plain ~ x + (1 | id), pair[[1]])
    expect_equal(predict(fit, pair[[2]], allow.new.levels = TRUE), fitted(fit))
  }
})

test_that("what cannot be done with a random term is said", {
  d <- grouped_data(12, 6)
  fit <- count_glm(plain ~ x + (x | g), d)
  refused <- function(code, text) expect_error(code, text, class = "tallyfit_error")
  refused(count_glm(plain ~ x + (1 | 1), d), "variable after its bar")
  refused(drop1(fit, ~ (x | g)), "anova")
  refused(predict(fit, list(x = 1e5), marginal = TRUE, interval = "prediction"), "limit of 25")
  expect_warning(update(fit, . ~ . - (1 + x | g), evaluate = FALSE), "not removed")
  expect_silent(update(fit, . ~ . - (x | g), evaluate = FALSE))
  worse <- count_glm(plain ~ poly(z, 5), d)
  expect_warning(boot_lr_test(fit, worse, 1, seed = 1), "fits worse")
  skip_if_not_installed("sandwich")
  refused(sandwich::vcovBS(fit), "boot_fit")
})
