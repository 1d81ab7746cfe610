# Awkward input that every family must handle alike.
d <- family_table()

z_values <- function(fit) coef(fit) / standard_errors(fit)

for (name in names(families)) {
  fit_with <- families[[name]]
  plain <- fit_with(y ~ x + g, d)

  test_that(paste(name, "does not depend on the covariates' units"), {
    scaled <- fit_with(y ~ I(1e6 * x) + g, d)
    expect_near(c(logLik(scaled), z_values(scaled)), c(logLik(plain), z_values(plain)), 1e-4)
    raw <- fit_with(y ~ year + I(year^2), d)
    centred <- fit_with(y ~ poly(year, 2), d)
    square <- function(fit) z_values(fit)[grep("\\^2|2\\)2", names(coef(fit)))]
    expect_near(c(logLik(raw), square(raw)), c(logLik(centred), square(centred)), 1e-4)
    expect_near(fitted(raw), fitted(centred), 1e-4)
  })

  test_that(paste(name, "gives NA for aliased columns, and every method still works"), {
    unused <- transform(d, twice = 2 * x, g = factor(g, c("a", "b", "c", "never")))
    fit <- fit_with(y ~ x + twice + g, unused)
    expect_equal(which(is.na(coef(fit))), grep("twice", names(coef(fit))), ignore_attr = TRUE)
    expect_near(coef(fit, complete = FALSE), coef(plain), 1e-5)
    expect_near(vcov(fit, complete = FALSE), vcov(plain), 1e-5)
    expect_equal(is.na(allowing(confint(fit), "approximation")[, 1]), is.na(coef(fit)))
    expect_near(c(AIC(fit), BIC(fit), nobs(fit)), c(AIC(plain), BIC(plain), nobs(plain)))
    expect_near(predict(fit, se.fit = TRUE), predict(plain, se.fit = TRUE), 1e-5)
    expect_near(residuals(fit, "pearson"), residuals(plain, "pearson"), 1e-5)
    expect_near(lr_test(fit)$statistic, lr_test(plain)$statistic, 1e-5)
    expect_equal(dim(simulate(fit, 2)), c(180, 2))
    expect_match(printed(summary(fit)), "Log-likelihood")
    expect_match(printed(fit), "Coefficients|Count part")
    expect_type(on_null_device(plot(fit)), "list")
    expect_equal(nrow(allowing(tidy(fit, conf.int = TRUE), "approximation")), length(coef(fit)))
    expect_equal(ncol(boot_fit(fit, 3, seed = 1)$estimates), length(coef(fit, "all")))
    expect_equal(nrow(model.matrix(fit)), nrow(model.frame(fit)))
    expect_equal(all.vars(formula(fit)), all.vars(terms(fit)))
  })

  test_that(paste(name, "takes any kind of table and column"), {
    for (package in c("tibble", "data.table", "haven", "bit64")) skip_if_not_installed(package)
    labelled <- transform(
      d, x = haven::labelled(x, c(low = -1)), y = haven::labelled(y, c(none = 0))
    )
    for (table in list(
      tibble::as_tibble(d), data.table::as.data.table(d), labelled,
      transform(d, y = bit64::as.integer64(y)), transform(d, g = as.character(g), x = ts(x)),
      transform(d, y = y - 1e-10 * (y > 0))
    )) {
      expect_equal(coef(fit_with(y ~ x + g, table)), coef(plain), tolerance = 1e-6)
    }
    odd <- setNames(d, sub("^x$", "d\u00e9bit moyen", names(d)))
    odd_formula <- reformulate(c("`d\u00e9bit moyen`", "g"), "y")
    expect_near(coef(fit_with(odd_formula, odd)), coef(plain))
    expect_near(coef(fit_with(y ~ x + I(g == "b") + I(g == "c"), d)), coef(plain))
    columns <- c("y", "x", "g", if (in_space(plain)) c("station", "month", "lon", "lat"))
    expect_equal(coef(fit_with(y ~ ., d[columns])), coef(plain))
  })

  test_that(paste(name, "names a column that was read as text"), {
    expect_bad_input(fit_with(y ~ x, transform(d, y = replace(y, 4, "n/a"))), "`y`.*row 4.*n/a")
    causes <- c("1,5" = "commas", "12%" = "percent", "n/a" = "not numbers", "-" = "not numbers")
    for (text in names(causes)) {
      table <- transform(d, dose = ifelse(g == "a", text, "2"))
      expect_warning(
        model_data(quote(f()), y ~ dose, table, environment()), paste0("`dose`.*", causes[[text]]),
        class = "tallyfit_warning_input"
      )
    }
    expect_bad_input(fit_with(y ~ log(dose), table), "`dose` holds text")
    expect_bad_input(fit_with(y ~ absent, d), "no column `absent`")
    expect_bad_input(
      fit_with(y ~ x, transform(d, x = replace(x, 3, Inf))), "`x` is infinite in row 3"
    )
    expect_bad_input(fit_with(y ~ x, d, contrsts = NULL), "Did you mean `contrasts`")
    expect_bad_input(fit_with(y ~ x + g + z + exposure, d[c(1, 2, 7, 8), ]), "fewer than|only one")
  })

  test_that(paste(name, "predicts new rows with the fit's bases, contrasts and offsets"), {
    f <- y ~ poly(x, 2) + splines::ns(z, 2) + scale(year) + g + offset(log(exposure) / 2)
    fit <- fit_with(f, d, contrasts = list(g = "contr.sum"))
    expect_true(any(grepl("g1$", names(coef(fit)))))
    withr::local_options(contrasts = c("contr.helmert", "contr.poly"))
    last <- droplevels(d[180, ])
    before <- if (inherits(fit, "tallyfit_series")) head_fit(fit, 179) else fit
    before$draws <- NULL
    expect_near(allowing(predict(before, last), "convergence"), fitted(fit)[180], 1e-9)
    expect_bad_input(predict(before, transform(last, g = "new")), "`g` has the new level")
    expect_bad_input(predict(before, last[names(last) != "exposure"]), "no column `exposure`")
  })
}

test_that("bad counts are named, with their rows", {
  for (fit_with in families[names(families) != "stkalman"]) {
    with_y <- function(value) fit_with(y ~ x, transform(d, y = replace(y, c(5, 9), value)))
    expect_bad_input(with_y(-1), "`y`.*negative in rows 5, 9")
    expect_bad_input(with_y(2.5), "`y`.*fractional in rows 5, 9")
    expect_bad_input(with_y(Inf), "`y` is infinite in rows 5, 9")
  }
  for (fit_with in families[c("count_glm", "zip", "hurdle", "stkalman_count")]) {
    expect_bad_input(fit_with(y ~ x, transform(d, y = 0)), "`y` is 0 in every row")
  }
})

test_that("an offset argument is the same as one in the formula", {
  in_formula <- y ~ x + offset(log(exposure))
  same <- function(model, ...) {
    fit <- model(y ~ x, d, offset = log(exposure), ...)
    expect_equal(predict(fit, d[180, ]), predict(model(in_formula, d, ...), d[180, ]))
  }
  for (model in c(count_glm, hurdle, inar1)) same(model)
  same(garma_nb, order = c(1, 0))
  expect_noted(same(stkalman_em, distance = "euclidean"), "boundary")
})

test_that("a fit made in a function is small, and works in a new process", {
  skip_if_not_installed("callr")
  make <- function(fit_with) {
    ballast <- runif(1e6)
    degree <- 2
    squash <- function(v) tanh(v / degree)
    fit_with(y ~ poly(x, degree) + squash(z), d)
  }
  fits <- lapply(families, make)
  expect_true(all(lengths(lapply(fits, serialize, NULL)) < 2e5))
  use <- function(fit, new) {
    # The Bayesian fit's chains are short, and its forecasts say so again.
    suppressWarnings(classes = "tallyfit_warning_convergence", list(
      stats::predict(fit, new), summary(fit)$coefficients, tallyfit::lr_test(fit)$statistic,
      tallyfit::boot_fit(fit, 3, seed = 1)$estimates
    ))
  }
  environment(use) <- globalenv()
  file <- withr::local_tempfile()
  saveRDS(fits, file)
  there <- callr::r(function(file, use, new) {
    loadNamespace("tallyfit")
    lapply(readRDS(file), use, new)
  }, list(file, use, d[180, ]))
  expect_equal(there, lapply(fits, use, d[180, ]))
})

test_that("long work stops at an interrupt, and R goes on", {
  skip_on_cran()
  skip_on_os("windows")
  skip_if_not_installed("callr")
  session <- callr::r_session$new()
  withr::defer(session$close())
  session$run(function() {
    library(tallyfit)
    set.seed(1)
    big <- data.frame(x = rnorm(3e5), y = rpois(3e5, 1))
    wide <- data.frame(
      station = 1:2500, month = rep(1:4, each = 2500), lon = runif(2500), lat = runif(2500),
      z = rnorm(1e4)
    )
    list2env(list(big = big, wide = wide), globalenv())
    NULL
  })
  for (job in expression(
    zinb(y ~ x, big, method = "em", control = list(maxit = 1e6, tol = 1e-300)),
    inar1_bayes(y ~ x, big, draws = 1e5),
    boot_fit(garma_nb(y ~ x, big, c(1, 0), dist = "poisson"), 1e4),
    stkalman_em(z ~ 1, wide, distance = "euclidean", method = "em"),
    stkalman_count(round(z^2) ~ 1, wide, ~station, ~month, ~ lon + lat, distance = "euclidean")
  )) {
    session$call(function(job) {
      tryCatch(eval(job[[1]], globalenv()), interrupt = function(e) "interrupted")
    }, list(as.expression(job)))
    Sys.sleep(1.5)
    session$interrupt()
    session$poll_process(60000)
    expect_identical(session$read()$result, "interrupted")
  }
  expect_equal(session$run(function() nobs(zip(deaths ~ 1, tallyfit::diphtheria))), 34)
})

test_that("terms and arguments in other packages' notation are named", {
  d <- inflated_data()
  expect_bad_input(garma_nb(y ~ x + (1 | w), d), "only the regressions")
  expect_bad_input(inar1(y ~ x + (x || g), d), "only the regressions")
  expect_bad_input(zip(y ~ x, d, weights = "w"), "without quotes")
  expect_bad_input(predict(zip(y ~ x, d, offset = log(d$exposure)), d), "bare column names")
  expect_bad_input(garma_nb(y ~ x, d, time = month), "`time` must be a formula")
})

test_that("a last row of totals is a warning", {
  y <- c(diphtheria$deaths, sum(diphtheria$deaths))
  for (model in c(count_glm, zip, inar1)) expect_noted(model(y ~ 1), "input", "totals")
  expect_silent(count_glm(c(1, 2^(0:8)) ~ 1))
})
