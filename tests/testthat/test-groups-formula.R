# How random terms and their groups are read, and what is refused.

test_that("groups may be numbers, text or factors, and ids may repeat within another factor", {
  d <- grouped_data()
  fit <- count_glm(plain ~ x + (1 | g), d)
  for (id in list(as.character(d$g), factor(d$g, 40:1), d$g * 1e15, d$g * 1e5, .Date(d$g))) {
    other <- expect_silent(count_glm(plain ~ x + (1 | id), cbind(d, id)))
    expect_near(
      c(grouped_values(other), predict(other, cbind(d, id))), c(grouped_values(fit), fitted(fit))
    )
  }
  doubles <- count_glm(plain ~ x + (1 | g), transform(d, g = g * 1e5))
  expect_near(predict(doubles, transform(d, g = g * 100000L)), fitted(fit))
  nested <- count_glm(plain ~ x + (1 | g / part), d)
  expect_near(logLik(nested), logLik(count_glm(plain ~ x + (1 | g) + (1 | paste(g, part)), d)))
  expect_match(
    printed(nested), paste0("Groups: part:g ", nrow(unique(d[c("g", "part")])), "; g 30")
  )
})

test_that("a group can be a covariate too, and `.` leaves it out", {
  d <- grouped_data()
  both <- count_glm(plain ~ log(g) + (1 | g), d)
  apart <- count_glm(plain ~ size + (1 | g), transform(d, size = log(g)))
  expect_near(
    c(grouped_values(both), predict(both, d[1:3, ])), c(grouped_values(apart), fitted(apart)[1:3])
  )
  expect_named(coef(count_glm(plain ~ . + (1 | g), d[c("plain", "x", "g")])), c("(Intercept)", "x"))
})

test_that("missing groups, subsets and groups with only zeros are handled", {
  d <- transform(grouped_data(), g = replace(g, 2, NA), y = y * (g > 3))
  fit <- hurdle(y ~ x + (1 | g), d, subset = h != "a" | is.na(g), na.action = na.exclude)
  kept <- subset(d, h != "a" & !is.na(g))
  expect_near(grouped_values(fit), grouped_values(hurdle(y ~ x + (1 | g), kept)))
  expect_true(is.na(residuals(fit)[["2"]]))
  # The count part learns nothing of a group without a positive count.
  own <- as.data.frame(ranef(fit, "count"))[1:3, ]
  expect_near(own[c("condval", "condsd")], rep(c(0, part_values(fit, "random")[[1]]), each = 3))
})

test_that("one part gives its random terms to both, and update() keeps them", {
  d <- grouped_data()
  fit <- zip(y ~ x + (1 | g), d)
  expect_equal(term_parts(fit), c("count", "zero"))
  after <- function(fit, changes) deparse1(update(fit, changes, evaluate = FALSE)$formula)
  expect_equal(after(fit, . ~ . | . + z), "y ~ x + (1 | g) | x + (1 | g) + z")
  expect_equal(after(fit, . ~ . - (1 | g)), "y ~ x")
  expect_equal(term_parts(update(fit, . ~ . - x)), c("count", "zero"))
  expect_equal(term_parts(update(fit, . ~ . | z)), "count")
  expect_equal(term_parts(update(zip(y ~ x | z, d), . ~ . | . + (1 | g))), "zero")
  expect_equal(term_parts(update(zip(y ~ x | z, d), . ~ . + (1 | g))), "count")
  slopes <- update(hurdle(y ~ x + (x || g), d), . ~ . - x)
  expect_equal(
    slopes$random[[2]][c("columns", "correlated")],
    list(columns = c("(Intercept)", "x"), correlated = FALSE)
  )
})

test_that("a fit works without its data", {
  fit <- local({
    d <- grouped_data()
    count_glm(plain ~ x + (1 | g / part), d)
  })
  again <- unserialize(serialize(fit, NULL))
  expect_near(grouped_values(update(again)), grouped_values(fit))
  expect_near(predict(again, grouped_data()), fitted(fit))
})

test_that("random terms that mean nothing are refused", {
  d <- transform(grouped_data(), one = 1, twice = 2 * x, row = seq_along(x))
  refused <- function(effects, pattern, ...) {
    expect_bad_input(count_glm(as.formula(paste("v ~ x +", effects)), d, ...), pattern)
  }
  refused("(1 | one)", "only one group")
  refused("(1 | z)", "not whole")
  refused("(1 | absent)", "no column `absent`")
  refused("(0 | g)", "an intercept or a covariate")
  refused("(offset(x) | g)", "no offset")
  refused("(1 | g) + (x | g)", "`\\(Intercept\\)|g` twice")
  refused("(x + twice | g)", "combination")
  refused("z:(1 | g)", "term of its own")
  refused("ar1(h + 0 | g)", "either correlated")
  refused("(1 | g) + (1 | h)", "one grouping factor", integration = "quadrature")
  refused("(h | g)", "at most 5", integration = "quadrature")
  refused("(1 | g)", "penalty", penalty = "jeffreys")
  expect_bad_input(zip(y ~ x + (1 | g), d, method = "em"), "not for random effects")
  expect_noted(count_glm(v ~ x + (1 | row), d, "negbin"), "input", "a group for each row")
  expect_silent(count_glm(plain ~ x + (1 | row), d))
  expect_noted(count_glm(v ~ x, d, integration = "laplace"), "input", "no effect")
  expect_noted(count_glm(v ~ x + (1 | g), d, control = list(maxit = 1)), "convergence", "maxit")
})

test_that("groups may be taken with `$`", {
  d <- grouped_data(12, 6)
  expect_near(count_glm(d$plain ~ d$x + (1 | d$g))$loglik, count_glm(plain ~ x + (1 | g), d)$loglik)
})
