# Unequal groups `g`, in no order, crossed with `h`; `part` numbers the halves of each `g`. `plain`
# is Poisson, `y` zero-inflated Poisson and `v` zero-inflated negative binomial.
grouped_data <- function(groups = 30, size = 8, seed = 1) {
  withr::local_seed(seed)
  n <- groups * size
  d <- data.frame(
    g = sample(c(seq_len(groups), sample(groups, n - groups, TRUE))),
    h = sample(letters[1:7], n, TRUE),
    part = sample(2, n, TRUE), x = rnorm(n), z = runif(n, -1, 1), exposure = runif(n, 1, 2),
    w = sample(3, n, TRUE)
  )
  effect <- function(by, sd) rnorm(length(unique(by)), 0, sd)[factor(by)]
  own <- effect(d$g, 0.7)
  mu <- d$exposure * exp(
    0.8 + own + (0.3 + 0.3 * own + effect(d$g, 0.3)) * d$x + effect(d$h, 0.4) + effect(
      paste(d$g, d$part), 0.3
    )
  )
  counted <- runif(n) > plogis(-1 + d$z + effect(d$g, 1))
  transform(
    d, plain = rpois(n, mu), y = counted * rpois(n, mu), v = counted * rnbinom(n, 2, mu = mu)
  )
}

# The log-likelihood by the trapezoid rule on a fixed grid. `mass(b)` gives each row's probability
# when its group's effects are the vector `b`, whose covariance is `root` times its transpose.
plain_integral <- function(mass, group, root, weights = 1, step = 0.1) {
  grid <- as.matrix(expand.grid(rep(list(seq(-6.5, 6.5, step)), NCOL(root))))
  grid <- grid[rowSums(grid^2) < 45, , drop = FALSE]
  terms <- apply(grid, 1, function(u) {
    prod(step * dnorm(u)) * exp(c(rowsum(weights * log(mass(c(as.matrix(root) %*% u))), group)))
  })
  sum(log(rowSums(terms)))
}

salamanders <- function() {
  skip_if_not_installed("glmmTMB")
  glmmTMB::Salamanders
}

# The estimates, in the order of the reference tables.
grouped_values <- function(fit) c(logLik(fit), coef(fit), part_values(fit, "random"))
