# Follows "Adding a kind of term" in CONTRIBUTING.md, from outside the package.

registry_before <- as.list(term_registry)
withr::defer(list2env(registry_before, term_registry))

add_term_methods <- function(kind, ...) {
  methods <- list(...)
  for (generic in names(methods)) {
    class <- paste0("tallyfit_term_", kind)
    registerS3method(generic, class, methods[[generic]], asNamespace("tallyfit"))
  }
}

# hinge(x): a slope on each side of the median of the fitted rows.
register_term_kind("hinge", "columns", calls = "hinge", read = function(call, part, formula) {
  list(new_term("hinge", part, call, inputs = list(call[[2]])))
})
add_term_methods(
  "hinge",
  term_prepare = function(term, fit) {
    term$knot <- median(input_values(term, fit$model)[[1]])
    term
  },
  term_columns = function(term, fit, frame) {
    x <- input_values(term, frame)[[1]] - term$knot
    list(below = pmin(x, 0), above = pmax(x, 0))
  }
)

# pooled(g): a column for each level with over 30 rows. The rest, and new ones, are the baseline.
register_term_kind("pooled", "columns", calls = "pooled", read = function(call, part, formula) {
  list(new_term("pooled", part, call, group = call[[2]]))
})
add_term_methods(
  "pooled",
  term_prepare = function(term, fit) {
    term$common <- names(which(table(fit$model[[term$column]]) > 30))
    term
  },
  term_columns = function(term, fit, frame) {
    lapply(setNames(nm = term$common), function(level) as.double(frame[[term$column]] %in% level))
  },
  term_new_levels = function(term, fit, labels, allowed) rep(NA_integer_, length(labels)),
  term_notes = function(term, fit) {
    if (length(term$common) == 1) new_note("input", term_label(term), " keeps one level.")
  }
)

# iid(g): an independent normal intercept for each group, which is all that the defaults give.
register_term_kind("iid", "effects", calls = "iid", read = function(call, part, formula) {
  list(new_term("iid", part, call, group = call[[2]]))
})

# slopes(x, g): an independent normal slope for each group or, without `g`, one for all the rows.
register_term_kind("slopes", "effects", calls = "slopes", read = function(call, part, formula) {
  group <- if (length(call) > 2) call[[3]]
  list(new_term("slopes", part, call, inputs = list(call[[2]]), group = group))
})
add_term_methods("slopes", term_columns = function(term, fit, frame) input_values(term, frame))

d <- withr::with_seed(1, {
  d <- data.frame(x = rnorm(300), z = rnorm(300), g = gl(25, 12))
  d$kind <- sample(letters[1:6], 300, TRUE, c(8, 6, 4, 1, 1, 1))
  eta <- 0.5 + 0.4 * abs(d$x) + 0.3 * (d$kind == "a") + rnorm(25, 0, 0.5)[d$g]
  d$y <- rpois(300, exp(eta + rnorm(25, 0, 0.3)[d$g] * d$z))
  d$sparse <- d$y * rbinom(300, 1, plogis(1 + d$x))
  d
})
new <- data.frame(x = c(-2, 0.1, 3), z = 1:3, kind = c("a", "f", "new"), g = c("3", "25", "new"))

by_hand <- function(data) {
  data$below <- pmin(data$x - median(d$x), 0)
  data$above <- pmax(data$x - median(d$x), 0)
  for (level in c("a", "b", "c")) data[[level]] <- as.double(data$kind == level)
  data
}

reloaded <- function(fit) unserialize(serialize(fit, NULL))

test_that("a kind that gives plain columns is fitted and used as those columns are", {
  fit <- count_glm(y ~ hinge(x) + z + pooled(kind), d)
  theirs <- glm(y ~ below + above + z + a + b + c, poisson, by_hand(d), epsilon = 1e-13)
  expect_named(coef(fit), c(
    "(Intercept)", "hinge(x)below", "hinge(x)above", "z", paste0("pooled(kind)", c("a", "b", "c"))
  ))
  expect_equal(vapply(fit$specials, term_label, ""), c("hinge(x)", "pooled(kind)"))
  expect_near(c(coef(fit), vcov(fit), AIC(fit)), c(coef(theirs), vcov(theirs), AIC(theirs)))
  expect_near(model.matrix(fit), model.matrix(theirs))

  expected <- predict(theirs, by_hand(new), "response", se.fit = TRUE)[1:2]
  expect_near(predict(fit, new, se.fit = TRUE), expected)
  expect_near(predict(reloaded(fit), new[3, ]), expected$fit[3])
  expect_equal(unname(is.na(predict(fit, transform(new, kind = c("a", NA, "b"))))), 1:3 == 2)
  expect_bad_input(predict(fit, new[c("x", "z")]), "no column `kind`")

  plain <- count_glm(formula(theirs), by_hand(d))
  expect_equal(simulate(fit, 2, seed = 1), simulate(plain, 2, seed = 1))

  without <- list(. ~ . - below - above, . ~ . - z, . ~ . - a - b - c)
  smaller <- lapply(without, function(changes) update(theirs, changes))
  dropped <- drop1(fit)
  expect_equal(rownames(dropped), c("<none>", "hinge(x)", "z", "pooled(kind)"))
  expect_near(dropped$AIC[-1], vapply(smaller, AIC, 0))
  expect_near(coef(update(fit, . ~ . - hinge(x))), coef(smaller[[1]]))
  expect_near(anova(update(fit, . ~ . - pooled(kind)), fit)$Chisq[2], dropped$LRT[4])
  expect_near(lr_test(fit)$statistic, theirs$null.deviance - theirs$deviance)
})

test_that("such a kind serves every part, beside random effects, and has its notes raised", {
  ours <- zinb(sparse ~ pooled(kind) + (1 | g) | hinge(x), d, dispersion = 0.2)
  plain <- zinb(sparse ~ a + b + c + (1 | g) | below + above, by_hand(d), dispersion = 0.2)
  expect_near(all_parameters(ours), all_parameters(plain))
  expect_near(predict(ours, new, marginal = TRUE), predict(plain, by_hand(new), marginal = TRUE))

  ours <- count_glm(y ~ x, d, "negbin", dispersion = ~ hinge(x))
  plain <- count_glm(y ~ x, by_hand(d), "negbin", dispersion = ~ below + above)
  expect_near(predict(ours, new, "dispersion"), predict(plain, by_hand(new), "dispersion"))

  few <- expect_noted(count_glm(y ~ pooled(kind), d, subset = !kind %in% c("b", "c")), "input")
  expect_match(printed(few), "pooled\\(kind\\) keeps one level")
})

test_that("a kind with independent normal effects is fitted and used as a random term is", {
  fit <- count_glm(y ~ x + iid(g) + slopes(z, g), d)
  bars <- count_glm(y ~ x + (1 | g) + (0 + z | g), d)
  expect_named(coef(fit, "random"), c("sd_(Intercept)|g", "sd_z|g"))
  expect_equal(vapply(fit$specials, term_label, ""), c("iid(g)", "slopes(z, g)"))
  expect_equal(fit$parameters, bars$parameters)
  expect_near(c(all_parameters(fit), vcov(fit)), c(all_parameters(bars), vcov(bars)))
  expect_equal(as.data.frame(ranef(fit)), as.data.frame(ranef(bars)))
  expect_equal(tidy(fit), tidy(bars))
  expect_match(printed(summary(fit)), "Random effects.*Groups: g 25")

  answers <- function(fit, intercepts) {
    list(
      predict(fit, new, se.fit = TRUE, interval = "prediction", allow.new.levels = TRUE),
      predict(fit, new, interval = "confidence", marginal = TRUE),
      predict(fit, new[1:2, c("x", "g")], re.form = intercepts),
      simulate(fit, 2, seed = 1), simulate(fit, 2, seed = 1, re.form = intercepts), drop1(fit)$LRT
    )
  }
  expect_near(answers(reloaded(fit), ~ iid(g)), answers(bars, ~ (1 | g)))
  expect_bad_input(predict(fit, new), "new level \"new\".*allow.new.levels")

  smaller <- update(fit, . ~ . - slopes(z, g))
  one_bar <- count_glm(y ~ x + (1 | g), d)
  expect_near(anova(smaller, fit)[2, -1], anova(one_bar, bars)[2, -1])
  expect_near(logLik(update(smaller, . ~ . - iid(g))), logLik(glm(y ~ x, poisson, d)))
  expect_noted(update(smaller, . ~ . - iid(kind)), "input")
})

test_that("insight finds the variables of such a kind", {
  skip_if_not_installed("insight")
  fit <- count_glm(y ~ x + slopes(z, g), d)
  bar <- count_glm(y ~ x + (0 + z | g), d)
  expect_equal(insight::find_random(fit), insight::find_random(bar))
  expect_named(insight::get_data(fit), names(insight::get_data(bar)))
})

test_that("the likelihood of such a kind is the integral over its effects", {
  integral <- function(y, eta, z, sd) {
    u <- seq(-8, 8, 0.002)
    logs <- colSums(dpois(y, exp(eta + outer(z, sd * u)), log = TRUE)) + dnorm(u, log = TRUE)
    max(logs) + log(0.002 * sum(exp(logs - max(logs))))
  }
  fit <- count_glm(y ~ 1 + iid(g), d)
  by_group <- vapply(split(d$y, d$g), integral, 0, coef(fit), rep(1, 12), coef(fit, "random"))
  expect_near(logLik(fit), sum(by_group), 1e-4)

  fit <- count_glm(y ~ slopes(abs(x)), d)
  expect_near(logLik(fit), integral(d$y, coef(fit), abs(d$x), coef(fit, "random")), 1e-4)
  expect_near(predict(fit, new, "link"), coef(fit) + fit$effects[[1]][1] * abs(new$x))
})

test_that("a kind whose groups depend on one another is kept from quadrature", {
  register_term_kind("tied", "effects", calls = "tied", read = function(call, part, formula) {
    list(new_term("tied", part, call, group = call[[2]]))
  })
  add_term_methods("tied", term_has_independent_groups = function(term) FALSE)
  laplace <- count_glm(y ~ x + (1 | g), d, integration = "laplace")
  expect_near(logLik(count_glm(y ~ x + tied(g), d)), logLik(laplace))
  expect_bad_input(count_glm(y ~ tied(g), d, integration = "quadrature"), "independent groups")
})

test_that("a kind whose blocks share a parameter is stopped, as each would get its own", {
  register_term_kind("ridge", "effects", calls = "ridge", read = function(call, part, formula) {
    list(new_term("ridge", part, call, inputs = as.list(call)[-1]))
  })
  add_term_methods(
    "ridge",
    term_columns = function(term, fit, frame) input_values(term, frame),
    term_prior = function(term) list(list(columns = 1L, index = 1L), list(columns = 2L, index = 1L))
  )
  expect_error(count_glm(y ~ ridge(x, z), d), "cannot share a parameter")
})

test_that("a term holds no environment or function, and is refused where it cannot stand", {
  holds_code <- function(x) {
    if (is.list(x)) return(any(vapply(x, holds_code, NA)))
    is.environment(x) || is.function(x) || is.environment(attr(x, ".Environment"))
  }
  fit <- count_glm(y ~ hinge(x) + iid(g) + (0 + z | g), d)
  expect_false(holds_code(fit$specials))
  expect_true(holds_code(fit$random))

  only_regressions <- "term of its own, and only the regressions"
  expect_bad_input(inar1(y ~ hinge(x), d), only_regressions)
  expect_bad_input(ingarch(y ~ iid(g), d), only_regressions)
  expect_bad_input(count_glm(y ~ z:iid(g), d), only_regressions)
  expect_bad_input(count_glm(y ~ (hinge(x) | g), d), only_regressions)
  expect_bad_input(count_glm(y ~ x, d, "negbin", dispersion = ~ iid(g)), "dispersion part cannot")
  expect_bad_input(count_glm(y ~ hinge(x + z), d), "Write `I\\(x \\+ z\\)`")
  expect_bad_input(count_glm(y ~ hinge(y), d), "has the response")
})
