# Each kind of fit against each shared method: an identity holds, or the call is refused with one of
# our errors. The refusals and the warnings are snapshots, so that no new one goes unseen.
#
# A new kind of fit goes into `kinds`, and a new method into `identities`.
tables <- withr::with_preserve_seed(release_tables())
tables$groups <- withr::with_seed(1, within(grouped_data(16, 8), {
  plain <- rbinom(128, plain, 0.3)
  v <- rbinom(128, v, 0.4)
  narrow <- 1 + rbinom(128, 6, plogis(x / 2 + rnorm(16)[g]))
}))
tables$panel <- latent_table(3, 20, 2, c(0.5, 0.3), c(0.4, 0.4, 0.5), alpha = 0.1, missing = 0.1)
tables$narrow_panel <- transform(tables$groups, t = ave(x, g, FUN = seq_along))
kinds <- c(fits_since_0.1.0, alist(
  garma_gaps = garma_nb(y ~ x, gapped, time = ~month),
  garma_seasonal_gaps = garma_nb(y ~ 1, gapped, c(0, 0), ar_lags = c(1, 3), time = ~month),
  compois = count_glm(narrow ~ x, d, "compois", w),
  negbin1 = count_glm(y ~ lacking, d, "negbin1", na.action = na.exclude),
  zip_compois = zip(narrow * (y > 0) ~ x | z, d, "compois"),
  hurdle_negbin1 = hurdle(y ~ x | z, d, "negbin1"),
  garma_compois = garma_nb(y ~ x, found, dist = "compois", time = ~month),
  garma_negbin1_gaps = garma_nb(y ~ x, gapped, c(1, 0), dist = "negbin1", time = ~month),
  ingarch = ingarch(y ~ x, found, time = ~month),
  ingarch_gaps = ingarch(y ~ x, gapped, c(1, 0), dist = "negbin1", time = ~month),
  ingarch_inflated = ingarch(y ~ x | 1, found, dist = "poisson", time = ~month),
  ingarch_inflated_gaps = ingarch(y ~ 1 | 1, gapped, c(2, 0), dist = "poisson", time = ~month),
  inar_bounded = inar1(y ~ 1, gapped, time = ~month, size = 14),
  inar_bounded_covariate = inar1(y ~ x, found, time = ~month, size = 12),
  inar_bounded_bayes = inar1_bayes(y ~ 1, found, time = ~month, seed = 1, draws = 500, size = 12),
  dispersion_formula = count_glm(y ~ x, d, "negbin", dispersion = ~ z + g),
  zinb_dispersion_formula = zip(y ~ x | z, d, "negbin1", dispersion = ~x),
  dispersion_fixed = hurdle(y ~ x | z, d, "negbin", dispersion = 0.5),
  truncated = count_glm(narrow + 1 ~ x, d, weights = w, truncated = TRUE),
  truncated_negbin = count_glm(y ~ x, d, "negbin", subset = y > 0, truncated = TRUE),
  penalised = count_glm(y * (g != "c") ~ x + g, d, penalty = "jeffreys"),
  penalised_zinb = zinb(y ~ x | z, d, penalty = "jeffreys"),
  penalised_hurdle = hurdle(y ~ x | z, d, penalty = "jeffreys"),
  grouped = count_glm(plain ~ x + (x | g), groups, weights = w),
  grouped_zinb = zinb(v ~ x + (1 | g) | z, groups),
  grouped_hurdle = hurdle(y ~ x + (1 | g) + (1 | h) | z + (1 | g), groups),
  grouped_compois = count_glm(
    narrow ~ x + (1 | g), groups, "compois", subset = g < 7, truncated = TRUE
  ),
  counts_on_coords = stkalman_count(
    y ~ x + offset(log(exposure)), panel, ~site, ~t, ~ east + north, distance = "euclidean",
    dist = "poisson"
  ),
  counts_on_graph = stkalman_count(
    y ~ x, panel, ~site, ~t, neighbours = c(3, 3), effects = "field"
  ),
  known_dispersion = count_glm(y ~ x, d, "negbin", dispersion = ~ 0 + offset(log(exposure / 2))),
  counts_without_map = stkalman_count(y ~ x, panel, ~site, ~t, effects = c("time", "site")),
  counts_negbin1 = stkalman_count(
    y ~ x, panel, ~site, ~t, neighbours = c(3, 3), dist = "negbin1", effects = "field"
  ),
  counts_geometric = stkalman_count(y ~ x, panel, ~site, ~t, dist = "geometric", effects = "time"),
  counts_compois = stkalman_count(
    narrow ~ x, subset(narrow_panel, g <= 6), ~g, ~t, dist = "compois", effects = "site"
  )
))

counts <- 0:400

# Which rows enter the likelihood.
scored <- function(fit) rownames(fit$model) %in% likelihood_rows(fit)$id

# A result for the rows of the frame, without any padding.
unpadded <- function(fit, x) take_rows(x, rownames(fit$model))

# Predictions that leave nothing of any random effects to be known.
overall <- function(fit, ...) {
  if (has_random_effects(fit)) predict(fit, ..., marginal = TRUE) else predict(fit, ...)
}

probabilities <- function(fit, predict = stats::predict) {
  unpadded(fit, predict(fit, type = "prob", at = counts))[scored(fit), ]
}

own_table <- function(fit) eval(fit$call$data, tables)

refit <- function(fit, ...) eval(as.call(list(update, fit, ...)), tables)

# The likelihood's, which is 0 unless a penalty has moved the estimate.
gradient <- function(fit) {
  loglik <- function(p) sum(predictive(with_parameters(fit, p))$log_density(response(fit)))
  if (is_penalised(fit)) numDeriv::grad(loglik, all_parameters(fit)) else 0
}

# Laplace's approximation, with its own estimate of its error put right.
integrated_loglik <- function(fit) {
  rough <- estimate(replace(fit, "integration", "laplace"))
  exact <- integration_methods(fit) == "quadrature"
  rough$loglik + sum(vapply(rough$integrals, `[[`, 0, "error")[exact])
}

# One of `identities` for a penalised fit, whose AIC is not what is tested.
penalised_terms <- function(fit) {
  expect_near(anova(fit)$LRT[2], anova(refit(fit, . ~ . - x), fit)$Chisq[2])
}

# The PIT histogram, from each count's probability and not from the distribution function.
pit_density <- function(fit) {
  if (!is_discrete(fit)) {
    u <- na.omit(pnorm(residuals(fit, "quantile")))
    return(hist(u, 0:10 / 10, plot = FALSE)$density)
  }
  distribution <- with_seed(1, checking_predictive(fit, predictive(fit)))
  y <- response(fit)[scored(fit)]
  p <- probability_matrix(distribution, 0:max(y))[scored(fit), ]
  from <- rowSums(p * (col(p) - 1 < y))
  to <- from + p[cbind(seq_along(y), y + 1)]
  below <- vapply(1:9 / 10, function(u) {
    weighted.mean(punif(u, from, to), prior_weights(fit)[scored(fit)])
  }, 0)
  10 * diff(c(0, below, 1))
}

identities <- list(
  probabilities = function(fit) {
    p <- probabilities(fit)
    own <- function(x) unpadded(fit, x)[scored(fit)]
    expect_near(rowSums(p), 1, 1e-8)
    expect_near(p %*% counts, own(fitted(fit)))
    variance <- p %*% counts^2 - own(fitted(fit))^2
    # In space, these are given all the counts, and Pearson residuals only the earlier ones.
    if (in_space(fit)) {
      counts <- 0:1500
      p <- probability_matrix(predictive(fit), counts)[scored(fit), ]
      z <- (response(fit)[scored(fit)] - p %*% counts) / sqrt(p %*% counts^2 - (p %*% counts)^2)
      return(expect_near(own(residuals(fit, "pearson")), z, 1e-4))
    }
    expect_near(own(residuals(fit, "pearson")) * sqrt(variance), own(residuals(fit)), 1e-5)
  },
  likelihood = function(fit) {
    # A Bayesian fit reports the maximum, and predicts at its posterior mean.
    at <- if (has_draws(fit)) as_ml(fit) else fit
    # The sites of one time are not independent, so their densities are taken together.
    if (in_space(fit) && is_discrete(fit)) return(expect_near(laplace_at(fit)$value, logLik(fit)))
    if (in_space(fit)) return(expect_near(state_moments(fit)$loglik, logLik(fit)))
    if (has_random_effects(fit)) return(expect_near(integrated_loglik(fit), logLik(fit), 0.02))
    p <- probabilities(at)
    logs <- log(p[cbind(seq_len(nrow(p)), response(fit)[scored(fit)] + 1)])
    expect_near(sum(prior_weights(fit)[scored(fit)] * logs), logLik(fit))
  },
  criteria = function(fit) {
    expect_equal(nobs(fit), sum(likelihood_rows(fit)$weights))
    expect_near(AIC(fit, k = 3), 3 * fit$df - 2 * fit$loglik)
    expect_near(glance(fit)[c("logLik", "AIC", "BIC")], c(logLik(fit), AIC(fit), BIC(fit)))
    expect_near(compare_models(fit, fit)[c("BIC", "weight")], rep(c(BIC(fit), 0.5), each = 2))
  },
  intervals = function(fit) {
    below <- t(apply(probabilities(fit, overall), 1, cumsum))
    limits <- unpadded(fit, overall(fit, interval = "prediction", level = 0.8))[scored(fit), ]
    expect_near(limits[c("lwr", "upr")], c(rowSums(below < 0.1), rowSums(below < 0.9)))
  },
  quantile_residuals = function(fit) {
    u <- pnorm(unpadded(fit, residuals(fit, "quantile", seed = 1)))
    distribution <- with_seed(1, checking_predictive(fit, predictive(fit)))
    y <- response(fit)
    inside <- distribution$cdf(y - is_discrete(fit)) - 1e-9 <= u & u <= distribution$cdf(y) + 1e-9
    expect_true(all(inside[scored(fit)]))
  },
  deviance_residuals = function(fit) {
    squares <- unpadded(fit, residuals(fit, "deviance"))^2
    expect_near(sum(prior_weights(fit) * squares), deviance(fit))
  },
  simulations = function(fit) {
    distribution <- predictive(fit)
    varying <- scored(fit) & distribution$variance > 1e-6
    draws <- as.matrix(unpadded(fit, simulate(fit, 200, seed = 1, conditional = TRUE)))
    z <- ((draws - distribution$mean) / sqrt(distribution$variance))[varying, ]
    expect_near(c(mean(z), mean(z^2)), 0:1, 4 * c(sd(z), sd(z^2)) / sqrt(length(z)))
    whole <- unpadded(fit, simulate(fit, 2, seed = 1))
    expect_equal(is.na(whole$sim_1[scored(fit)]), logical(sum(scored(fit))))
    expect_identical(unpadded(fit, simulate(fit, 2, seed = 1)), whole)
  },
  scores = function(fit) {
    scores <- sandwich::estfun(fit)
    expect_equal(dim(scores), c(nrow(fit$model), sum(!is.na(all_parameters(fit)))))
    # Yule-Walker's are those of its limit, which it solves only to order 1 / n.
    within <- if (identical(fit$method, "yw")) 0.3 else 1e-4
    expect_near((colSums(scores) - gradient(fit)) / pmax(sqrt(colSums(scores^2)), 1e-3), 0, within)
    expect_near(sandwich::vcovHC(fit, "HC0"), sandwich::sandwich(fit), 1e-9)
  },
  tables = function(fit) {
    table <- tidy(fit, "all", conf.int = TRUE)
    expect_equal(table$term, names(coef(fit, "all")))
    expect_near(table$std.error, standard_errors(fit, "all"))
    expect_near(table[c("conf.low", "conf.high")], confint(fit, component = "all"))
    expect_true(with(table, all(conf.low < estimate & estimate < conf.high, na.rm = TRUE)))
    known <- coef(fit, complete = FALSE)
    expect_near(na.omit(coef(summary(fit))[, 1])[seq_along(known)], known)
    expect_near(augment(fit)$.fitted, unpadded(fit, fitted(fit)))
  },
  standard_errors = function(fit) {
    # In space and time, they are the signal's, and the estimates' uncertainty is added on request.
    extra <- if (in_space(fit)) list(parameter_uncertainty = TRUE)
    linked <- in_space(fit) && is_discrete(fit)
    value <- if (linked) function(...) predict(..., type = "link") else overall
    variance <- do.call(value, c(list(fit, se.fit = TRUE), extra))$se.fit^2
    if (in_space(fit)) variance <- variance - value(fit, se.fit = TRUE)$se.fit^2
    known <- !is.na(variance)
    expect_gt(mean(known), 0.5)
    expect_near(sqrt(variance[known]), delta_se(fit, value)[known], 1e-5)
  },
  new_rows = function(fit) {
    if (is_series(fit)) {
      last <- own_table(fit)[which.max(fit$position), ]
      before <- with_parameters(head_fit(fit, last_position(fit) - 1), all_parameters(fit))
      return(expect_near(predict(before, last), fitted(fit)[which.max(fit$position)]))
    }
    expect_near(unpadded(fit, predict(fit, own_table(fit))), unpadded(fit, fitted(fit)))
  },
  forecasts = function(fit) {
    ahead <- forecast(fit, newdata = tables$ahead, level = 80, seed = 1)
    p <- predict(fit, tables$ahead, "prob", at = counts, seed = 1)
    expect_near(c(rowSums(p), p %*% counts), c(1, 1, ahead$mean))
    expect_near(ahead$upper, rowSums(t(apply(p, 1, cumsum)) < 0.9))
    above <- predict(fit, tables$ahead, "exceedance", threshold = 3, seed = 1)
    expect_near(above, rowSums(p[, counts > 3]))
    totals <- predict(fit, tables$ahead, "prob", at = counts, seed = 1, cumulative = TRUE)
    spread <- sqrt(totals %*% counts^2 - (totals %*% counts)^2)
    expect_near(totals %*% counts, cumsum(ahead$mean), 4 * spread / 100)
  }
)

# Those that store, change or refit it.
identities <- c(identities, list(
  saving = function(fit) {
    file <- withr::local_tempfile()
    saveRDS(fit, file)
    answers <- function(fit) {
      list(printed(summary(fit)), predict(fit, se.fit = TRUE), simulate(fit, seed = 1))
    }
    expect_identical(answers(readRDS(file)), answers(fit))
  },
  updating = function(fit) expect_equal(all_parameters(refit(fit)), all_parameters(fit)),
  nested_tests = function(fit) {
    changes <- if (has_zero_part(fit)) . ~ 1 | . else . ~ 1
    if (has_random_effects(fit)) changes <- . ~ . - x
    small <- as_ml(refit(fit, changes))
    own <- lr_test(fit, "count")
    if (own$parameter == 0 || !is.null(part_offset(fit, "count")) || small$nobs != fit$nobs) {
      return(expect_near(own$statistic, 2 * (own$estimate[[1]] - own$estimate[[2]])))
    }
    expect_near(own[c("statistic", "parameter")], anova(small, fit)[2, c("Chisq", "Df")])
  },
  single_terms = function(fit) {
    if (is_penalised(fit)) return(penalised_terms(fit))
    table <- anova(fit)
    expect_near(table$AIC[-1] - table$AIC[1], table$LRT[-1] - 2 * table$Df[-1])
  },
  profiles = function(fit) {
    limits <- confint(fit, 1, method = "profile")
    ml <- as_ml(fit)
    held <- vapply(limits, function(limit) maximised_loglik(profile_fit(ml, 1, limit, NULL)), 0)
    expect_near(2 * (maximised_loglik(ml) - held), qchisq(0.95, 1), 1e-4)
  },
  bootstrap = function(fit) {
    boot <- boot_fit(fit, 40, seed = 1)
    expect_equal(colnames(boot$estimates), names(coef(fit, "all")))
    spread <- sqrt(diag(vcov(boot))) / standard_errors(fit, "all")
    expect_near(log(median(spread, na.rm = TRUE)), 0, log(2))
  },
  backtests = function(fit) {
    own <- subset(backtest(fit, 3, seed = 1)$forecasts, model == "model")
    expect_true(all(own$lwr <= own$fit & own$fit <= own$upr))
    expect_setequal(own$observed, na.omit(response(fit)[fit$position > last_position(fit) - 3]))
  },
  score_tests = function(fit) {
    test <- zero_test(fit)
    expect_equal(test$estimate[[1]], sum(prior_weights(fit)[response(fit) == 0]))
    expect_true(test$p.value >= 0 && test$p.value <= 1)
  },
  dispersion_test = function(fit) {
    best <- without_penalty(as_ml(fit))
    squares <- prior_weights(fit) * unpadded(fit, residuals(best, "pearson"))^2
    ratio <- overdispersion_test(fit)$estimate[["Pearson/df"]]
    expect_near(ratio, sum(squares) / (fit$nobs - fit$df))
  },
  plots = function(fit) {
    which <- setdiff(names(all_plots(fit)$plots), c("forecast", "map"))
    drawn <- on_null_device(plot(fit, which))
    expect_named(drawn, which)
    expect_near(on_null_device(plot(fit, "pit", seed = 1))$density, pit_density(fit), 1e-5)
    if (is_discrete(fit)) expect_near(sum(drawn$rootogram$observed), nobs(fit))
  }
))

# Whether `code` was `refused`, and the subclasses of our warnings that it `warned` with.
outcome_of <- function(code) {
  warned <- character()
  refused <- tryCatch({
    withCallingHandlers(code, tallyfit_warning = function(w) {
      warned <<- union(warned, sub("tallyfit_warning_", "", class(w)[1]))
      invokeRestart("muffleWarning")
    })
    FALSE
  }, tallyfit_error = function(e) TRUE)
  list(refused = refused, warned = warned)
}

refusals <- list()
warnings <- character()
for (kind in names(kinds)) {
  test_that(paste(kind, "satisfies each identity, or refuses"), {
    skip_on_cran()
    skip_if_not_installed("sandwich")
    skip_if_not_installed("numDeriv")
    fitting <- outcome_of(fit <- eval(kinds[[kind]], tables))
    outcomes <- lapply(identities, function(identity) outcome_of(identity(fit)))
    refusals[[kind]] <<- names(Filter(function(outcome) outcome$refused, outcomes))
    warned <- Filter(length, lapply(c(list(fit = fitting), outcomes), `[[`, "warned"))
    warnings <<- c(warnings, sprintf("%s, %s: %s", kind, names(warned), sapply(warned, toString)))
  })
}

test_that("the refusals are the known ones", {
  skip_if(length(refusals) == 0)
  expect_snapshot(cat(paste0(names(refusals), ": ", vapply(refusals, toString, "")), sep = "\n"))
})

test_that("the warnings are the known ones", {
  skip_if(length(refusals) == 0)
  expect_snapshot(writeLines(warnings))
})
