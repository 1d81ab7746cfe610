for (package in c("insight", "parameters", "performance", "pscl", "glmmTMB")) {
  skip_if_not_installed(package)
}

papers <- get(utils::data("bioChemists", package = "pscl", envir = environment()))
salamanders <- glmmTMB::Salamanders
two_parts <- art ~ fem + kid5 + phd + ment | mar + ment
tight <- pscl::zeroinfl.control(reltol = 1e-15)
pairs <- list(
  poisson = list(
    count_glm(art ~ fem + kid5 + ment, papers), glm(art ~ fem + kid5 + ment, poisson, papers)
  ),
  zinb = list(
    zinb(two_parts, papers), pscl::zeroinfl(two_parts, papers, dist = "negbin", control = tight)
  ),
  hurdle = list(hurdle(two_parts, papers), pscl::hurdle(two_parts, papers))
)
grouped <- list(
  count_glm(
    count ~ mined + cover + Wtemp + (1 | site), salamanders, "negbin", integration = "laplace"
  ),
  glmmTMB::glmmTMB(count ~ mined + cover + Wtemp + (1 | site), salamanders, glmmTMB::nbinom2)
)
inflated <- list(
  zip(count ~ mined + cover + (1 | site) | mined + Wtemp, salamanders, integration = "laplace"),
  glmmTMB::glmmTMB(count ~ mined + cover + (1 | site), salamanders, poisson, ~ mined + Wtemp)
)
both <- function(pair, f, ...) suppressMessages(lapply(pair, f, ...))
expect_agree <- function(pair, f, ..., within = 1e-3) {
  values <- both(pair, f, ...)
  expect_near(values[[1]], values[[2]], within)
}
expect_same <- function(pair, f, ...) do.call(expect_equal, unname(both(pair, f, ...)))

test_that("insight reads a fit as it does pscl's, glm's and glmmTMB's", {
  flags <- c(
    "is_count", "is_negbin", "is_zero_inflated", "is_hurdle", "is_mixed", "is_linear",
    "link_function"
  )
  for (pair in c(pairs, list(grouped, inflated))) {
    for (name in c("response", "predictors", "variables", "terms", "random", "statistic")) {
      expect_same(pair, getExportedValue("insight", paste0("find_", name)))
    }
    expect_same(pair, function(fit) insight::model_info(fit)[flags])
    expect_same(pair, function(fit) sort(names(insight::get_data(fit, source = "frame"))))
    expect_agree(pair, insight::get_response)
    expect_agree(pair, insight::n_obs)
    expect_agree(pair, function(fit) insight::link_inverse(fit)(1))
    expect_agree(pair, insight::get_loglikelihood)
    expect_agree(pair, insight::get_varcov, component = "conditional")
    expect_agree(
      pair, function(fit) insight::get_statistic(fit, component = "conditional")$Statistic,
      within = 0.01
    )
    expect_true(insight::is_converged(pair[[1]]))
  }
  for (pair in pairs) {
    expect_same(pair, insight::find_parameters)
    expect_same(pair, function(fit) insight::get_parameters(fit)[-2])
    expect_agree(pair, function(fit) insight::get_parameters(fit)$Estimate)
    expect_agree(pair, insight::n_parameters)
    expect_same(pair, function(fit) insight::get_datagrid(fit, "fem")[c("fem", "ment")])
  }
  for (pair in list(pairs$zinb, pairs$hurdle, inflated)) {
    expect_agree(pair, insight::get_varcov, component = "zero_inflated")
  }
  expect_same(grouped, function(fit) insight::find_parameters(fit)[c("conditional", "random")])
  expect_agree(grouped, function(fit) insight::get_parameters(fit, effects = "random")$random)
  expect_agree(pairs$poisson, insight::get_varcov, vcov = "HC3", within = 1e-6)
})

test_that("insight's predictions and null models are the fit's own", {
  predicted <- function(fit, ...) as.data.frame(insight::get_predicted(fit, papers[1:4, ], ...))
  expect_agree(pairs$poisson, predicted, ci = 0.9)
  expect_agree(pairs$poisson, predicted, predict = "link", ci = 0.9)
  fit <- pairs$zinb[[1]]
  expect_near(predicted(fit), predict(pairs$zinb[[2]], papers[1:4, ]), 1e-4)
  expect_near(
    predicted(fit, predict = "zprob"), predict(pairs$zinb[[2]], papers[1:4, ], "zero"), 1e-4
  )
  expect_agree(grouped, function(fit) c(insight::get_predicted(fit, include_random = FALSE)))
  null <- insight::null_model(inflated[[1]])
  expect_equal(deparse1(formula(null)), "count ~ 1 + (1 | site) | 1")
  expect_near(logLik(null), logLik(update(inflated[[2]], . ~ 1 + (1 | site), ziformula = ~1)), 1e-4)
})

test_that("model_parameters() has the parts apart, and random effects as glmmTMB's", {
  columns <- c("Coefficient", "SE", "CI_low", "CI_high", "p")
  table <- function(fit, ...) {
    as.data.frame(parameters::model_parameters(fit, ci_method = "wald", ...))
  }
  for (pair in pairs) {
    expect_agree(pair, function(fit) table(fit, exponentiate = TRUE)[columns], within = 2e-3)
    expect_same(pair, function(fit) table(fit)$Parameter)
  }
  expect_agree(pairs$poisson, function(fit) table(fit, vcov = "HC1")[columns], within = 1e-5)
  expect_agree(pairs$zinb, function(fit) table(fit, component = "zi")[columns], within = 2e-3)
  expect_agree(inflated, function(fit) table(fit, effects = "fixed")[columns], within = 2e-3)
  expect_same(inflated, function(fit) table(fit, effects = "random")[c("Parameter", "Group")])
  expect_agree(inflated, function(fit) table(fit, effects = "random")$Coefficient)
  expect_match(
    printed(parameters::model_parameters(inflated[[1]])), "Zero-Inflation.*Random Effects"
  )

  probit <- hurdle(art ~ fem | ment, papers, link = "probit")
  expect_near(table(probit, exponentiate = TRUE)$Coefficient[3:4], coef(probit, "zero"))
  expect_false(grepl("Odds", printed(parameters::model_parameters(probit, exponentiate = TRUE))))
  series <- garma_nb(DriversKilled ~ law, Seatbelts)
  expect_near(
    table(series, exponentiate = TRUE)$Coefficient, tidy(series, exponentiate = TRUE)$estimate
  )
  expect_bad_input(table(series, bootstrap = TRUE), "boot_fit")
})

test_that("performance's indices and checks are those of the same models elsewhere", {
  for (pair in c(pairs, list(grouped))) expect_agree(pair, performance::r2)
  expect_agree(
    list(count_glm(art ~ fem, papers, "negbin"), MASS::glm.nb(art ~ fem, papers)), performance::r2
  )
  expect_agree(grouped, function(fit) performance::icc(fit)[1:2])
  expect_near(
    performance::r2(inflated[[1]]),
    performance::r2_nakagawa(inflated[[2]], model_component = "conditional", verbose = FALSE), 1e-3
  )
  expect_agree(pairs$poisson, function(fit) unclass(performance::check_overdispersion(fit)))
  expect_agree(pairs$poisson, function(fit) unclass(performance::check_zeroinflation(fit)))
  expect_near(
    performance::check_zeroinflation(pairs$zinb[[1]])$predicted.zeros,
    sum(predict(pairs$zinb[[2]], type = "prob")[, 1]), 0.5
  )
  # performance loses a term of glmmTMB's zero part, so that is held to the formula for two terms.
  expect_near(
    performance::check_collinearity(inflated[[1]], component = "zi")$VIF,
    rep(1 / (1 - cov2cor(vcov(inflated[[2]])$zi)[2, 3]^2), 2), 1e-4
  )
  for (pair in c(pairs, list(grouped))) {
    expect_same(pair, function(fit) performance::check_collinearity(fit)$Term)
    expect_agree(pair, function(fit) performance::check_collinearity(fit)$VIF)
    drawn <- performance::check_predictions(pair[[1]], iterations = 40)
    expect_near(drawn$y, response(pair[[1]]))
    expect_near(mean(as.matrix(drawn[1:40])) / mean(drawn$y), 1, 0.1)
  }
  table <- performance::compare_performance(
    pairs$zinb[[1]], pairs$zinb[[2]], pairs$poisson[[1]], pairs$poisson[[2]], grouped[[1]],
    grouped[[2]],
    verbose = FALSE
  )
  columns <- c("AIC", "AICc", "BIC", "RMSE", "R2", "R2_Nagelkerke", "R2_marginal", "ICC")
  expect_near(table[c(1, 3, 5), columns], table[c(2, 4, 6), columns], 2e-3)
  expect_near(
    table[3, c("Score_log", "Score_spherical")], table[4, c("Score_log", "Score_spherical")]
  )
})

test_that("ggeffects predicts each part, for a typical group or a known one", {
  skip_if_not_installed("ggeffects")
  effect <- function(fit, term, ..., columns = c("predicted", "conf.low", "conf.high")) {
    as.data.frame(ggeffects::ggpredict(fit, term, ..., verbose = FALSE))[columns]
  }
  expect_agree(pairs$poisson, effect, c("ment [0, 20]", "fem"), ci_level = 0.9)
  expect_agree(pairs$poisson, effect, "fem", vcov = "HC0")
  coded <- art ~ fem + factor(kid5)
  expect_agree(list(count_glm(coded, papers), glm(coded, poisson, papers)), effect, "fem")
  expect_agree(pairs$zinb, effect, "ment [0, 20]")
  for (type in c("zero_inflated", "zi_prob")) {
    expect_agree(pairs$zinb, effect, "ment [0, 2]", type = type, columns = "predicted")
    expect_agree(inflated, effect, "mined", type = type, columns = "predicted")
  }
  expect_agree(pairs$hurdle, effect, "mar", type = "zero_inflated", columns = "predicted")
  expect_agree(grouped, effect, "mined")
  expect_agree(grouped, effect, "site [VF-1, R-2]", type = "random", columns = "predicted")
  expect_agree(pairs$zinb, function(fit) ggeffects::ggemmeans(fit, "fem")$predicted)
  expect_bad_input(effect(pairs$zinb[[1]], "fem", type = "simulate"), "not offered")
})

test_that("rows that were left out, and data that are gone, do not confuse them", {
  fit <- (function(gone) {
    zip(art ~ log(phd) + kid5 | ment, gone, na.action = na.exclude)
  })(transform(papers, phd = replace(phd, 1:5, NA)))
  complete <- zip(art ~ log(phd) + kid5 | ment, papers[-(1:5), ])
  expect_agree(list(fit, complete), performance::model_performance, within = 1e-8)
  expect_agree(list(fit, complete), function(fit) c(insight::get_predicted(fit)), within = 1e-8)
  expect_equal(nrow(performance::check_predictions(fit, iterations = 2)), 910)
  expect_named(insight::get_data(fit), c("art", "phd", "kid5", "ment"), ignore.order = TRUE)
})

test_that("R-squared and the variances heed their approximation and null model", {
  for (approximation in c("delta", "trigamma")) {
    expect_near(
      performance::r2(grouped[[1]], approximation = approximation),
      performance::r2_nakagawa(grouped[[2]], approximation = approximation), 1e-3
    )
  }
  expect_bad_input(performance::r2(grouped[[1]], approximation = "exact"), "`approximation`")
  expect_noted(performance::r2(pairs$poisson[[1]], approximation = "delta"), "input", "no effect")
  expect_near(
    performance::r2(grouped[[1]], null_model = insight::null_model(grouped[[1]])),
    performance::r2(grouped[[1]])
  )
  expect_near(
    performance::r2(pairs$zinb[[1]], method = "correlation"),
    cor(papers$art, fitted(pairs$zinb[[2]]))^2, 1e-4
  )
})

test_that("simulated parameters are those of the component that is asked for", {
  fit <- pairs$zinb[[1]]
  draws <- withr::with_seed(1, parameters::simulate_model(fit, 4000))
  expect_named(draws, names(coef(fit)))
  expect_near((colMeans(draws) - coef(fit)) / standard_errors(fit), 0, 0.06)
  expect_near(cor(draws), cov2cor(vcov(fit)), 0.06)
  zero <- parameters::simulate_parameters(fit, 50, component = "zi")
  expect_equal(zero$Parameter, paste0("zero_", names(coef(fit, "zero"))))
  expect_bad_input(parameters::simulate_model(pairs$poisson[[1]], component = "zi"), "has no")
})

test_that("the frame's data are those that were fitted, whatever has happened since", {
  changing <- papers
  fit <- count_glm(art ~ log(phd) + ment, changing, weights = kid5)
  changing$phd <- changing$ment <- changing$kid5 <- 1
  used <- c("art", "phd", "ment", "kid5")
  expect_near(insight::get_data(fit, source = "frame")[used], papers[used])
})

test_that("random effects in the zero part alone leave the indices of the count part", {
  fit <- zip(count ~ mined | (1 | site), salamanders)
  table <- performance::model_performance(fit)
  expect_near(table$AIC, AIC(fit))
  expect_equal(table$R2_conditional, table$R2_marginal)
  expect_null(table$ICC)
})

test_that("singularity does not depend on the units or the origin of a slope", {
  d <- exposed_groups()
  singular <- function(f, x) {
    d$x <- x
    performance::check_singularity(allowing(count_glm(f, d, integration = "laplace"), "boundary"))
  }
  expect_false(singular(v ~ x + (x | g), 1000 * d$x))
  expect_false(singular(v ~ x + (x | g), 2000 + d$x))
  expect_false(singular(v ~ x + (x || g), 1000 * d$x))
  # Each group has the same counts at the same places, so no slope can differ.
  d$v <- rep(d$v[1:15], 20) * as.integer(d$g)
  for (unit in c(1, 1e-3)) expect_true(singular(v ~ x + (x | g), unit * rep(d$x[1:15], 20)))
})

test_that("a constant series has indices, and no table of parameters", {
  fit <- expect_noted(inar1(numeric(30) ~ 1), "constant")
  expect_equal(glance(fit)$pseudo.r.squared, NA_real_)
  expect_equal(performance::model_performance(fit)$RMSE, 0)
  expect_error(parameters::model_parameters(fit), "constant", class = "tallyfit_error")
})
