# Formulas drawn from a grammar. Each gives the fit that columns made beforehand give, or is
# refused; and a fitted row, alone as `newdata`, gets its fitted value or an error.
#
# A new kind of term goes into `grammar`: how it is written, and the same from plain columns.

formula_table <- function() {
  d <- data.frame(
    g = rep(1:12, each = 10), h = sample(letters[1:5], 120, TRUE), x = rnorm(120), z = rnorm(120),
    e = runif(120, 1, 3), f = sample(c("u", "v", "w"), 120, TRUE)
  )
  d$m <- cbind(a = rnorm(120), b = runif(120))
  d$site <- LETTERS[13 - d$g]
  level <- rnorm(12, 1, 0.6)[d$g] + rnorm(5, 0, 0.5)[factor(d$h)] + rnorm(12, 0, 0.4)[d$g] * d$x
  d$y <- rnbinom(120, 5, mu = d$e * exp(level + (d$x > 0 | d$z > 1) / 2)) * (runif(120) > 0.25)
  d
}

cuts <- qnorm(ppoints(120))

plain_columns_of <- function(d) {
  data.frame(
    d[c("y", "g", "h", "x", "z", "f")], either = d$x > 0 | d$z > 1, high = d$z > 0.5,
    gap = d$x - d$z, log_e = log(d$e), m1 = d$m[, 1], m2 = d$m[, 2], z2 = d$z^2,
    band = findInterval(d$x, cuts), from_least = d$m[, 2] - min(d$m[, 2]),
    centred = d$e - mean(d$e), running = cumsum(d$z), pair = paste(d$g %/% 4, d$z > 0)
  )
}

grammar <- list(
  fixed = c(
    "x" = "x", "f" = "f", "I(x > 0 | z > 1)" = "either", "(z > 0.5)" = "high",
    "ifelse(x > 0 | z > 1, 1, 0):z" = "as.numeric(either):z", "I(x - z)" = "gap", "m" = "m1 + m2",
    "poly(z, 2, raw = TRUE)" = "z + z2", "f * (z > 0.5)" = "f * high",
    "findInterval(x, cuts)" = "band", "I(m[, 2] - min(m[, 2]))" = "from_least",
    "I(e - mean(e))" = "centred", "cumsum(z)" = "running", "offset(log(e))" = "offset(log_e)"
  ),
  random = c(
    "(1 | g)" = "(1 | g)", "(1 | as.numeric(factor(site)))" = "(1 | g)", "(1 | h)" = "(1 | h)",
    "(0 + I(x - z) || g)" = "(0 + gap || g)", "(1 | I(g %/% 4):(z > 0))" = "(1 | pair)",
    "(0 + as.numeric(x > 0 | z > 1) | h)" = "(0 + as.numeric(either) | h)"
  ),
  refused = c("exp(x + 0 | g)", "ar1(f + 0 | g)", "x:(1 | g)", "x:offset(z)", "log(1 + (1 | g))")
)

# One part's right-hand side: as `written`, in a random order, and as `plain` columns.
draw_side <- function(random) {
  terms <- c(
    sample(grammar$fixed, sample(0:3, 1)), if (random) sample(grammar$random, sample(0:1, 1))
  )
  intercept <- length(terms) == 0 || all(grepl("^offset|^\\(.*\\|", terms)) || runif(1) < 0.7
  written <- sample(c(paste("+", names(terms), recycle0 = TRUE), if (intercept) "+ 1" else "- 1"))
  list(
    written = sub("^\\+ ", "", paste(written, collapse = " ")),
    plain = paste(c(as.numeric(intercept), terms), collapse = " + ")
  )
}

# By model: whether it takes random terms, and its fit from the sides of two parts.
formula_models <- list(
  count_glm = list(random = TRUE, fit = function(a, b, d) count_glm(to_formula("y ~", a), d)),
  dispersion = list(random = FALSE, fit = function(a, b, d) {
    count_glm(to_formula("y ~", a), d, "negbin", dispersion = to_formula("~", b))
  }),
  hurdle = list(random = TRUE, fit = function(a, b, d) hurdle(to_formula("y ~", a, "|", b), d)),
  zip = list(random = TRUE, fit = function(a, b, d) zip(to_formula("y ~", a, "| 1 + x"), d)),
  ingarch = list(random = FALSE, fit = function(a, b, d) ingarch(to_formula("y ~", a), d, c(1, 0)))
)

to_formula <- function(...) as.formula(paste(...), environment(formula_table))

# Small random tables put some estimates on a boundary.
fit_drawn <- function(model, a, b, d) {
  allowing(model$fit(a, b, d), c("boundary", "separation", "approximation"))
}

test_that("a formula gives the fit of its columns, and each fitted row its own value", {
  skip_on_cran()
  answered <- vapply(stress_seeds(60), function(seed) {
    withr::local_seed(seed)
    d <- formula_table()
    model <- formula_models[[seed %% length(formula_models) + 1]]
    a <- draw_side(model$random)
    b <- draw_side(model$random)
    fit <- fit_drawn(model, a$written, b$written, d)
    plain <- fit_drawn(model, a$plain, b$plain, plain_columns_of(d))
    info <- paste(seed, a$written, "|", b$written)
    expect_equal(c(fit$loglik, fit$df), c(plain$loglik, plain$df), tolerance = 1e-6, info = info)
    expect_equal(fitted(fit), fitted(plain), tolerance = 1e-3, info = info)
    if (!is.null(fit$axis)) return(NA)
    row <- sample(120, 1)
    expect_equal(predict(fit, d[row, ]), fitted(fit)[row], info = info)
    alone <- tryCatch(predict(fit, unnamed_rows(d, row)), tallyfit_error_input = function(e) NULL)
    if (!is.null(alone)) expect_equal(unname(alone), fitted(fit)[[row]], info = info)
    !is.null(alone)
  }, NA)
  expect_gt(mean(answered, na.rm = TRUE), 0.5)
})

test_that("a term that has no meaning here is refused, wherever it stands", {
  for (seed in stress_seeds(25)) {
    withr::local_seed(seed)
    model <- formula_models[[seed %% length(formula_models) + 1]]
    terms <- c(draw_side(model$random)$written, sample(grammar$refused, 1))
    expect_bad_input(model$fit(paste(sample(terms), collapse = " + "), "1", formula_table()))
  }
})
