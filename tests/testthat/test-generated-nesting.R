# A larger regression never ends below a smaller one that it contains.

# A random regression's data. Every term of the larger models below may or may not matter.
nesting_data <- function(n) {
  d <- data.frame(
    x = rnorm(n), z = runif(n, -1, 1), u = rnorm(n), f = sample(gl(3, 1, n)),
    b = sample(0:1, n, TRUE), g = sample(gl(n / 6, 6)), h = sample(gl(6, 1, n))
  )
  maybe <- function(sd) rnorm(1, 0, sd) * rbinom(1, 1, 0.6)
  effect <- function(by, sd) (rnorm(nlevels(by)) * maybe(sd))[by]
  eta <- runif(1, -0.3, 2) + maybe(0.5) * d$x + effect(d$f, 0.5) + effect(d$g, 0.7) +
    effect(d$h, 0.4)
  zeta <- runif(1, -2.5, 0.5) + maybe(1.5) * d$z + maybe(1.5) * d$b + effect(d$g, 1)
  d$y <- rnbinom(n, sample(c(0.7, 3, 1e6), 1), mu = exp(eta)) * (runif(n) > plogis(zeta))
  d
}

# A model is a list: how it treats `zeros`, its `dist`, and the terms of each part.
random_model <- function(grouped) {
  zeros <- sample(c("plain", "truncated", "inflated", "inflated", "hurdle"), 1)
  dists <- c("poisson", "geometric", "negbin", "negbin1", if (!grouped) "compois")
  some <- function(terms) terms[runif(length(terms)) < 0.4]
  list(
    zeros = zeros, dist = sample(dists, 1),
    count = c(some(c("x", "f", "u")), if (grouped) some("(1 | g)")),
    zero = if (zeros %in% c("inflated", "hurdle")) some(c("z", "b", "f")),
    zero_dist = if (zeros == "hurdle") sample(c("binomial", "poisson", "geometric"), 1),
    integration = if (grouped) sample(c("laplace", "quadrature"), 1)
  )
}

# Each model that has one thing more, named for that thing.
larger_models <- function(model) {
  with_term <- function(part, terms) {
    terms <- setdiff(terms, model[[part]])
    models <- lapply(terms, function(term) replace(model, part, list(c(model[[part]], term))))
    setNames(models, paste(part, terms, recycle0 = TRUE))
  }
  grouped <- !is.null(model$integration)
  crossed <- identical(model$integration, "laplace")
  out <- with_term("count", c("x", "f", "u", if (grouped) "(1 | g)", if (crossed) "(1 | h)"))
  if ("(1 | g)" %in% model$count) out <- c(out, with_term("count", "(0 + x | g)"))
  if (model$zeros %in% c("inflated", "hurdle")) {
    out <- c(out, with_term("zero", c("z", "b", "f", "u", if (grouped) "(1 | g)")))
  }
  if (any(model$zero_dist %in% c("poisson", "geometric"))) {
    out$zero_dispersion <- replace(model, "zero_dist", "negbin")
  }
  if (model$zeros == "plain") out$inflation <- replace(model, "zeros", "inflated")
  if (model$dist %in% c("poisson", "geometric")) {
    wider <- if (model$dist == "poisson") c("negbin", "negbin1", if (!grouped) "compois")
    for (dist in union("negbin", wider)) out[[dist]] <- replace(model, "dist", dist)
  } else {
    out <- c(out, with_term("dispersion", c("x", "b")))
  }
  out
}

fit_model <- function(model, d) {
  side <- function(terms) paste(c("1", terms), collapse = " + ")
  two_parts <- model$zeros %in% c("inflated", "hurdle")
  formula <- paste("y ~", side(model$count), if (two_parts) paste("|", side(model[["zero"]])))
  arguments <- list(as.formula(formula), data = d, dist = model$dist)
  arguments$zero_dist <- model$zero_dist
  if (!is.null(model$dispersion)) arguments$dispersion <- reformulate(model$dispersion)
  if (grepl("(", formula, fixed = TRUE)) arguments$integration <- model$integration
  if (model$zeros == "truncated") {
    arguments$data <- d[d$y > 0, ]
    arguments$truncated <- TRUE
  }
  fitter <- switch(model$zeros, inflated = zip, hurdle = hurdle, count_glm)
  allowing(
    do.call(fitter, arguments), c("boundary", "separation", "convergence", "approximation")
  )
}

# Whether a fit is at a limit where a plane cuts off some zeros as surely structural. There is such
# a limit for every set of zeros that a plane can cut off, and no search can visit them all.
cuts_off_zeros <- function(fit) {
  inherits(fit, c("tallyfit_zip", "tallyfit_zinb")) && length(fit$unbounded) > 0 &&
    max(predict(fit, type = "structural_zero")) > 1 - 1e-6
}

# What quadrature promises for each of two fits.
nesting_slack <- 2e-3

# Describes each of the `larger` models that ends below `model`, and counts those compared.
nesting_faults <- function(model, larger, d) {
  small <- fit_model(model, d)
  if (cuts_off_zeros(small)) {
    # The fit without random effects is still a start for the fit with them.
    first_effects <- !any(grepl("|", model$count, fixed = TRUE))
    larger <- larger[first_effects & grepl("|", names(larger), fixed = TRUE)]
  }
  gains <- vapply(larger, function(large) c(logLik(fit_model(large, d)) - logLik(small)), 0)
  lost <- gains[gains < -nesting_slack]
  list(faults = sprintf("%s loses %.3f", names(lost), -lost), compared = length(gains))
}

# `case()` draws a smaller model, the larger ones and their data.
expect_nested <- function(usual, case) {
  seeds <- stress_seeds(usual)
  compared <- 0
  for (seed in seeds) {
    found <- do.call(nesting_faults, withr::with_seed(seed, case()))
    expect_identical(found$faults, character(), label = paste("The faults of seed", seed))
    compared <- compared + found$compared
  }
  expect_gt(compared, length(seeds))
}

random_case <- function(grouped) {
  model <- random_model(grouped)
  list(model, larger_models(model), nesting_data(sample(c(60, 120), 1)))
}

test_that("a larger regression never ends below a smaller one", {
  skip_on_cran()
  expect_nested(25, function() random_case(FALSE))
})

test_that("nor does one with random effects, under the same integration", {
  skip_on_cran()
  expect_nested(20, function() random_case(TRUE))
})

test_that("nor on real counts whose zero part is weak", {
  skip_on_cran()
  d <- transform(salamanders(), y = count)
  expect_nested(6, function() {
    model <- list(
      zeros = "inflated", dist = "negbin", count = c("spp", "mined", "(1 | site)"),
      zero = c("spp", "mined", "DOY")[runif(3) < c(0.6, 0.6, 0.3)],
      integration = sample(c("laplace", "quadrature"), 1)
    )
    added <- sample(c("cover", "DOP", "Wtemp"), 2)
    larger <- lapply(added, function(term) replace(model, "zero", list(c(model[["zero"]], term))))
    list(model, setNames(larger, added), d)
  })
})
