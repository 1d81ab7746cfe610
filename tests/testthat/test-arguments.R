# No argument is accepted and then ignored.
d <- transform(inflated_data(), site = gl(20, 20))
inflated <- zinb(v ~ x + g | z, d)

test_that("pscl's `model` chooses the part", {
  for (method in c(coef, vcov, terms, model.matrix)) {
    expect_identical(method(inflated, model = "zero"), method(inflated, component = "zero"))
  }
  expect_identical(coef(inflated, model = "full"), coef(inflated))
  expect_equal(colnames(model.matrix(inflated, model = "zero")), c("(Intercept)", "z"))
  expect_bad_input(vcov(inflated, "count", model = "zero"), "not both")
  expect_bad_input(zip(y ~ x, d, link = "log"), "`link` must be one of")
})

test_that("a choice may be abbreviated, and a missing one stands for none", {
  expect_equal(count_glm(v ~ x, d, "neg")$dist, "negbin")
  for (dist in c(NA, "NA", "N")) expect_bad_input(count_glm(v ~ x, d, dist), "`dist` must be")
})

test_that("`data` gives the frame and the design of other rows", {
  f <- y ~ poly(x, 2) + g
  ours <- count_glm(f, d)
  theirs <- glm(f, poisson, d)
  expect_near(model.matrix(ours, data = d[5:9, ]), model.matrix(theirs)[5:9, ])
  expect_near(model.frame(ours, data = d[5:9, ]), model.frame(theirs)[5:9, ])
  expect_near(model.matrix(ours, data = model.frame(ours)), model.matrix(theirs))
})

test_that("every method refuses an argument that it does not know", {
  methods <- c(
    coef, vcov, terms, model.matrix, model.frame, logLik, nobs, weights, formula, fitted, residuals,
    predict, confint, summary, simulate, drop1, df.residual
  )
  for (method in methods) expect_bad_input(method(inflated, purple = TRUE), "`purple`")
  expect_bad_input(logLik(inflated, REML = TRUE), "`REML`")
  # broom passes on all sorts of arguments, so only a misspelling is refused there.
  expect_bad_input(tidy(inflated, conf.lvl = 0.9), "`conf.level`")
})

test_that("an argument that can have no effect is a warning", {
  y <- c(discoveries)
  calls <- alist(
    hurdle(y ~ x, d, zero_dist = "poisson", link = "probit"),
    zip(y ~ x | z, d, method = "moments", start = numeric(4)),
    zip(y ~ x | z, d, start = list(dispersion = 2)), inar1(y ~ 1, method = "yw", start = c(0.2, 2)),
    inar1_bayes(y ~ sin(1:100), prior = inar_prior(lambda = c(2, 1)), draws = 50),
    inar1_bayes(y ~ 1, prior = inar_prior(dispersion = c(2, 1)), draws = 50),
    on_null_device(plot(inflated, n_ahead = 3)), adf_test(y, time = ~t),
    spatial_weights(c(3, 3), k = 2), spatial_weights(list(2, 1), "rook"),
    moran_test(sin(1:9), spatial_weights(c(3, 3)), permutations = 99),
    augment(inflated, d, d[1:2, ]), predict(plane_fit(), loadings = two_loadings(8))
  )
  for (call in calls) expect_noted(eval(call), "input", "no effect", also = "convergence")
  expect_bad_input(forecast(inar1(y ~ 1), h = 2, n_ahead = 3), "one horizon")
  expect_bad_input(adf_test(y ~ x, data = d), "no covariates")
  short <- allowing(inar1_bayes(y ~ 1, draws = 50, seed = 1), "convergence")
  expect_bad_input(summary(short, diag(2)), "from its draws")
})

test_that("printing and tidying heed their arguments", {
  shown <- utils::capture.output(print(summary(inflated), signif.stars = FALSE))
  expect_false(any(grepl("***", shown, fixed = TRUE)))
  boot <- boot_fit(inar1(discoveries ~ 1), 30, seed = 1)
  expect_near(tidy(boot, conf.level = 0.5)$conf.low, confint(boot, level = 0.5)[, 1])
})

test_that("working weights, hat values and clustered HC3 errors are glm's", {
  skip_if_not_installed("sandwich")
  ours <- count_glm(y ~ x + g, d, weights = w)
  theirs <- glm(y ~ x + g, poisson, d, weights = w, epsilon = 1e-14)
  expect_near(weights(ours, "working"), weights(theirs, "working"), 1e-5)
  expect_near(weights(ours, type = "prior"), d$w)
  expect_near(hatvalues(ours), hatvalues(theirs))
  for (type in c("HC2", "HC3")) {
    clustered <- function(fit) {
      expecting_only(sandwich::vcovCL(fit, d$site, type = type), "only applicable to")
    }
    expect_near(clustered(ours), clustered(theirs), 1e-8)
  }
  expect_bad_input(weights(inflated, "working"), "Only `count_glm\\(\\)`")
})

test_that("the residual degrees of freedom are pscl's and glm's", {
  expect_equal(df.residual(zinb(v ~ x | z, d)), 395)
  expect_equal(df.residual(count_glm(y ~ g, d)), df.residual(glm(y ~ g, poisson, d)))
})

test_that("emmeans heeds `component`, the arguments of `vcov.`, and an offset argument", {
  for (package in c("emmeans", "sandwich")) skip_if_not_installed(package)
  means <- function(fit, ...) as.data.frame(summary(emmeans::emmeans(fit, ~g, ...)))[2:3]
  both <- zip(y ~ g | g, d)
  expect_equal(means(both, component = "zero"), means(both, mode = "zero"))
  expect_equal(means(both, component = "count"), means(both, mode = "count"))
  expect_bad_input(means(both, component = "disp"), "`component")
  ours <- count_glm(y ~ g, d, offset = log(exposure))
  theirs <- glm(y ~ g, poisson, d, offset = log(exposure), epsilon = 1e-14)
  expect_near(means(ours), means(theirs))
  expect_near(means(ours, offset = 1), means(theirs, offset = 1))
  clustered <- function(fit) means(fit, vcov. = sandwich::vcovCL, cluster = d$site)
  expect_near(clustered(ours), clustered(theirs))
  expect_gt(max(abs(clustered(ours)$SE / means(ours, vcov. = sandwich::vcovCL)$SE - 1)), 0.05)
})

test_that("emmeans gets the model's own basis, and so tests an additive model", {
  skip_if_not_installed("emmeans")
  f <- breaks ~ wool + tension
  tests <- function(fit, ...) emmeans::joint_tests(fit, ...)[c("df1", "F.ratio")]
  expect_near(tests(count_glm(f, warpbreaks)), tests(glm(f, poisson, warpbreaks, epsilon = 1e-14)))
  fit <- hurdle(y ~ g + factor(w) | g + offset(z), d)
  expect_equal(tests(fit, mode = "count", lin.pred = TRUE)$df1, c(2, 2))
  cell <- emmeans::emmeans(fit, ~g, mode = "zero", lin.pred = TRUE, at = list(z = 0.5))
  expect_near(summary(cell)$emmean, 0.5 + coef(fit, "zero")[1] + c(0, coef(fit, "zero")[-1]))
  lost <- expect_noted(count_glm(y * (g != "c") ~ g, d), "separation")
  expect_equal(is.na(summary(emmeans::emmeans(lost, ~g))$emmean), c(FALSE, FALSE, TRUE))
})
