skip_if_not_installed("pscl")
papers <- get(utils::data("bioChemists", package = "pscl", envir = environment()))
papers$kids <- factor(papers$kid5)
f <- art ~ kids + fem * phd | mar + ment + phd
fit <- hurdle(f, papers)
peer <- pscl::hurdle(f, papers)
zero_part <- glm(art > 0 ~ mar + ment + phd, binomial, papers, epsilon = 1e-14)
plain <- list(
  count_glm(art ~ kids + phd + ment, papers),
  glm(art ~ kids + phd + ment, poisson, papers, epsilon = 1e-14)
)

test_that("car's variance inflation factors are each part's own", {
  skip_if_not_installed("car")
  expect_equal(car::vif(plain[[1]]), car::vif(plain[[2]]), tolerance = 1e-6)
  expect_equal(car::vif(fit, component = "zero"), car::vif(zero_part), tolerance = 1e-6)
  truncated <- count_glm(art ~ kids + fem * phd, papers, subset = art > 0, truncated = TRUE)
  expect_equal(car::vif(fit), car::vif(truncated), tolerance = 1e-6)
  expect_bad_input(car::vif(count_glm(art ~ phd + I(2 * phd), papers)), "no standard error")
})

test_that("multcomp compares the count part's levels, and tests any coefficients", {
  for (package in c("multcomp", "glmmTMB")) skip_if_not_installed(package)
  tukey <- function(fit, ...) {
    test <- multcomp::glht(fit, multcomp::mcp(kids = "Tukey"), ...)
    list(coef(test), vcov(test))
  }
  expect_near(tukey(plain[[1]]), tukey(plain[[2]]))
  expect_near(
    tukey(plain[[1]], vcov. = sandwich::sandwich), tukey(plain[[2]], vcov. = sandwich::sandwich)
  )
  contrasts <- multcomp::contrMat(table(papers$kids), "Tukey")[, -1]
  expect_near(
    tukey(fit),
    list(contrasts %*% coef(peer)[2:4], contrasts %*% vcov(peer)[2:4, 2:4] %*% t(contrasts)), 1e-4
  )
  grouped <- art ~ kids + phd + (1 | ment)
  theirs <- glmmTMB::fixef(glmmTMB::glmmTMB(grouped, papers, poisson))$cond
  expect_near(tukey(count_glm(grouped, papers))[[1]], contrasts %*% theirs[2:4], 1e-3)
  expect_near(coef(multcomp::glht(fit, "zero_ment = 0")), coef(zero_part)[["ment"]])
  # Here multcomp would put the zero part's factor on the count part's interaction.
  shared <- hurdle(art ~ fem * phd + fem:mar | mar, papers)
  expect_bad_input(multcomp::glht(shared, multcomp::mcp(mar = "Tukey")), "main effects")
})

test_that("pseudo R-squared is against the model without covariates in either part", {
  utils::capture.output(theirs <- lapply(list(peer, plain[[2]]), pscl::pR2))
  expect_near(list(pscl::pR2(fit), pscl::pR2(plain[[1]])), theirs, 1e-4)
  expect_near(glance(fit)$pseudo.r.squared, theirs[[1]][["McFadden"]])
})

test_that("DHARMa is given the rows of the likelihood, in step", {
  gapped <- replace(c(discoveries), c(10, 50), NA)
  fits <- list(
    zip(art ~ phd | ment, transform(papers, phd = replace(phd, 3, NA)), na.action = na.exclude),
    count_glm(y ~ lbase + (1 | subject), MASS::epil, "negbin"),
    garma_nb(gapped ~ 1, order = c(1, 0))
  )
  for (fit in fits) {
    expect_true(family(fit)$family %in% c("poisson", "nbinom2"))
    observed <- getObservedResponse.tallyfit(fit)
    expect_equal(observed, likelihood_rows(fit)$y)
    draws <- withr::with_seed(1, getSimulations.tallyfit(fit, 300, simulateREs = "user-specified"))
    expect_equal(dim(draws), c(nobs(fit), 300))
    expect_gt(cor(rowMeans(draws), getFitted.tallyfit(fit)), 0.9)
    expect_equal(sign(getPearsonResiduals.tallyfit(fit)), sign(getResiduals.tallyfit(fit)))
    expect_length(na.omit(getResiduals.tallyfit(fit)), nobs(fit))
    expect_near(coef(getRefit.tallyfit(fit, observed)), coef(fit))
    expect_equal(dim(getSimulations.tallyfit(fit, 2, "refit")), c(nobs(fit), 2))
  }
  expect_near(family(fits[[2]])$variance(2), 2 + 4 * dispersion(fits[[2]]))
  expect_bad_input(getFitted.tallyfit(count_glm(art ~ 1, papers, weights = kid5)), "weights")
})

test_that("DHARMa's `simulateREs` chooses what is drawn anew", {
  kinds <- c("conditional", "unconditional", "user-specified")
  drawn <- function(fit, kind, ...) {
    withr::with_seed(1, getSimulations.tallyfit(fit, nsim = 2, simulateREs = kind, ...))
  }
  own <- function(fit, ...) na.omit(as.matrix(simulate(fit, 2, seed = 1, ...)))
  grouped <- count_glm(y ~ lbase + (1 | subject), MASS::epil)
  expect_near(drawn(grouped, kinds), own(grouped, re.form = NULL))
  expect_near(drawn(grouped, "unconditional"), own(grouped, re.form = NA))
  expect_near(drawn(grouped, "user-specified"), own(grouped))
  expect_near(drawn(grouped, "user-specified", re.form = NULL), own(grouped, re.form = NULL))
  expect_near(drawn(grouped, kinds, re.form = NA), own(grouped, re.form = NA))
  expect_bad_input(drawn(grouped, "conditional", re.form = NA), "user-specified")
  expect_near(drawn(fit, kinds), own(fit))
  series <- garma_nb(discoveries ~ 1, order = c(1, 0))
  expect_near(drawn(series, kinds), own(series, conditional = TRUE)[-1, ])
  expect_near(drawn(series, "unconditional"), own(series)[-1, ])
})

test_that("rows without exposure change nothing for other packages", {
  for (package in c("effects", "sandwich")) skip_if_not_installed(package)
  d <- exposed_groups()
  answers <- function(data) {
    fit <- count_glm(v ~ f + x + offset(log(E)), data)
    list(sandwich::vcovHC(fit, "HC1"), effects::Effect("x", fit)$fit, getFitted.tallyfit(fit))
  }
  expect_near(answers(rbind(transform(d[1:9, ], E = 0, v = 0), d)), answers(d))
})

test_that("modelsummary shows a dispersion to three digits", {
  skip_if_not_installed("modelsummary")
  negbin <- count_glm(art ~ phd, papers, "negbin")
  table <- modelsummary::modelsummary(negbin, output = "data.frame")
  expect_equal(table[table$term == "dispersion", 4], as.character(signif(dispersion(negbin), 3)))
  expect_false(any(grepl("\\d{7}", table[[4]])))
})

# These two are not on CRAN for every R that the package supports, so they are tried where they are.
if (requireNamespace("MuMIn", quietly = TRUE)) {
  test_that("MuMIn selects among both parts' terms, and keeps random effects", {
    withr::local_options(na.action = "na.fail")
    ranking <- function(fit) suppressMessages(MuMIn::dredge(fit))$AICc
    small <- art ~ fem + ment | mar
    expect_near(ranking(hurdle(small, papers)), ranking(pscl::hurdle(small, papers)), 1e-4)
    grouped <- count_glm(art ~ fem + (1 | ment), papers)
    expect_near(
      ranking(grouped), sort(vapply(list(grouped, update(grouped, . ~ . - fem)), corrected_aic, 0))
    )
    expect_bad_input(ranking(zip(art ~ fem + (1 | ment) | 1, papers)), "MuMIn cannot")
  })

  test_that("MuMIn ranks any fits that it is given", {
    fits <- list(fit, zip(art ~ fem | (1 | ment), papers), count_glm(art ~ (1 | ment), papers))
    expect_near(MuMIn::model.sel(fits, rank = AIC)$AIC, sort(vapply(fits, AIC, 0)))
    a <- inar1(discoveries ~ 1)
    b <- inar1(discoveries ~ 1, innovation = "negbin")
    expect_near(MuMIn::model.sel(a, b)$logLik, c(logLik(b), logLik(a)))
  })
}

if (requireNamespace("DHARMa", quietly = TRUE)) {
  test_that("DHARMa's residuals are those of the same glm", {
    residuals <- lapply(plain, function(fit) {
      expecting_only(DHARMa::simulateResiduals(fit, 1000), "not in class of supported")
    })
    expect_true(residuals[[1]]$integerResponse)
    expect_near(residuals[[1]]$fittedPredictedResponse, residuals[[2]]$fittedPredictedResponse)
    expect_near(sort(residuals[[1]]$scaledResiduals), sort(residuals[[2]]$scaledResiduals), 0.04)
  })
}
