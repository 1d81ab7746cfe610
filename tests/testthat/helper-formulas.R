# 20 groups of 10 Poisson counts, whose mean steps up where `x > 0 | z > 1`.
stepped_data <- function(seed = 1) {
  withr::local_seed(seed)
  d <- data.frame(g = rep(1:20, each = 10), time = 1:10, x = rnorm(200), z = rnorm(200))
  d$y <- rpois(200, exp(0.5 + (d$x > 0 | d$z > 1) + rnorm(20, 0, 0.5)[d$g]))
  d
}

# Rows as a user might type them, with nothing to say which fitted ones they are.
unnamed_rows <- function(d, rows) {
  d <- d[rows, , drop = FALSE]
  rownames(d) <- paste("new", seq_along(rows))
  d
}

expect_same_model <- function(a, b, within = 1e-6) {
  expect_near(c(logLik(a), a$df, fitted(a)), c(logLik(b), b$df, fitted(b)), within)
}
