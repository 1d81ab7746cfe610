# Who finds the higher likelihood on 1,000 hard regressions: few rows, few positive counts, badly
# scaled covariates and near-separation. And on 300 hard grouped ones, which an argument of "groups"
# runs alone.
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)[1L])
source(file.path(dirname(script), "timing.R"))
need_peers(c("pscl", "glmmTMB"))
options(tallyfit.threads = 1L)
run_all <- function(seeds, run) {
  rows <- parallel::mclapply(seeds, run, mc.cores = 1L + (.Platform$OS.type == "unix"))
  failed <- !vapply(rows, is.data.frame, NA)
  if (any(failed)) stop(rows[failed][[1L]])
  do.call(rbind, rows)
}

# Few or tiny groups of unequal size, variances from 0 to 4, sparse counts and a badly scaled slope.
grouped_case <- function(seed) {
  set.seed(seed)
  groups <- sample(c(4L, 8L, 20L, 60L), 1L)
  g <- rep(seq_len(groups), 1L + rpois(groups, sample(c(1.5, 4, 12), 1L) + 30 / groups))
  d <- data.frame(g, h = sample(6L, length(g), TRUE), x = rnorm(length(g)))
  effects <- sample(c("(1 | g)", "(1 | g)", "(1 + x | g)", "(1 | g) + (1 | h)", "(1 | g/h)"), 1L)
  zeros <- sample(c("plain", "plain", "inflated", "hurdle"), 1L)
  dist <- sample(c("poisson", "negbin"), 1L)
  normal <- function(by, sds) rnorm(max(by), 0, sample(sds, 1L))[by]
  eta <- runif(1L, -1.5, 2) + 0.4 * d$x + normal(g, c(0, 0.3, 1, 2))
  mu <- exp(eta + normal(g, c(0, 0.4)) * d$x + normal(d$h, c(0, 0.5)))
  d$y <- if (dist == "poisson") rpois(nrow(d), mu) else rnbinom(nrow(d), runif(1L, 0.5, 5), mu = mu)
  if (zeros != "plain") d$y <- d$y * (runif(nrow(d)) > plogis(runif(1L, -2, 0.5) + normal(g, 0:1)))
  if (sum(d$y > 1) < 6L || all(d$y > 0) || max(d$y) > 1e4) return(grouped_case(seed + 1e6))
  d$x <- d$x * 10^sample(-1:2, 1L)
  zero <- if (zeros != "plain") sample(c("1", "(1 | g)"), 1L)
  list(data = d, effects = effects, zero = zero, zeros = zeros, dist = dist)
}

fit_grouped <- function(case, integration) {
  f <- as.formula(paste(c(paste("y ~ x +", case$effects), case$zero), collapse = " | "))
  model <- switch(case$zeros, plain = count_glm, inflated = zip, hurdle = hurdle)
  suppressWarnings(model(f, case$data, case$dist, integration = integration))
}

# NA where glmmTMB itself says that it failed.
glmmtmb_grouped <- function(case) {
  family <- paste0(
    if (case$zeros == "hurdle") "truncated_", if (case$dist == "negbin") "nbinom2" else "poisson"
  )
  fit <- try(silent = TRUE, suppressWarnings(glmmTMB::glmmTMB(
    as.formula(paste("y ~ x +", case$effects)), case$data, get(family, asNamespace("glmmTMB"))(),
    as.formula(paste("~", c(case$zero, 0)[1L]))
  )))
  if (inherits(fit, "try-error") || fit$fit$convergence != 0L) NA else as.double(logLik(fit))
}

grouped <- run_all(1:300, function(seed) {
  case <- grouped_case(seed)
  fits <- lapply(c("auto", "laplace"), fit_grouped, case = case)
  data.frame(
    seed, auto = fits[[1L]]$converged, laplace = fits[[2L]]$converged, ours = fits[[2L]]$loglik,
    glmmTMB = glmmtmb_grouped(case)
  )
})
title <- "300 grouped cases. Log-likelihoods are Laplace's, and differ if by over 1e-3."
report(title, list(with(grouped, data.frame(
  auto_failed = sum(!auto), laplace_failed = sum(!laplace), peer_failed = sum(is.na(glmmTMB)),
  peer_lower = sum(ours > glmmTMB + 1e-3, na.rm = TRUE),
  ours_lower = sum(ours < glmmTMB - 1e-3, na.rm = TRUE)
))))
behind <- subset(grouped, !auto | !laplace | ours < glmmTMB - 1e-3)
if (nrow(behind) > 0L) report("Where ours failed or is lower", list(format(behind, nsmall = 4L)))
if (identical(commandArgs(TRUE), "groups")) quit()

make_case <- function(seed) {
  set.seed(seed)
  n <- sample(30:200, 1L)
  x <- matrix(rnorm(2L * n), n)
  g <- rbinom(n, 1L, runif(1L, 0.1, 0.5))
  mu <- exp(runif(1L, -0.5, 2) + x %*% rnorm(2L, 0, 0.5))
  structural <- plogis(runif(1L, -1.5, 1.5) + x[, 1L] * rnorm(1L, 0, 1.5) + g * sample(c(0, 3), 1L))
  dist <- sample(c("poisson", "negbin"), 1L)
  counts <- if (dist == "poisson") rpois(n, mu) else rnbinom(n, runif(1L, 0.5, 5), mu = mu)
  y <- counts * (runif(n) > structural)
  if (sum(y > 0) < 5L || all(y > 0)) return(make_case(seed + 1e6))
  data <- data.frame(
    y, x1 = x[, 1L] * 10^sample(-3:4, 1L), x2 = x[, 2L] + sample(c(0, 2000), 1L), g
  )
  list(data = data, dist = dist, hurdle = runif(1L) < 0.3)
}

f <- y ~ x1 + x2 | x1 + g

# A peer's claim is checked: its likelihood is computed again, at its estimates, in plain R.
plain_loglik <- function(case, beta, gamma, size) {
  d <- case$data
  mu <- exp(cbind(1, d$x1, d$x2) %*% beta)
  zeta <- cbind(1, d$x1, d$g) %*% gamma
  # dnbinom() loses digits at huge sizes, where it is the Poisson anyway.
  mass <- function(y) {
    if (size > 1e7) dpois(y, mu, log = TRUE) else dnbinom(y, size, mu = mu, log = TRUE)
  }
  counted <- plogis(-zeta, log.p = TRUE) + mass(d$y)
  if (case$hurdle) {
    return(sum(ifelse(d$y == 0, plogis(zeta, log.p = TRUE), counted - log(-expm1(mass(0))))))
  }
  sum(ifelse(d$y == 0, log(plogis(zeta) + exp(counted)), counted))
}

peer_loglik <- function(case, estimator) {
  estimates <- try(suppressWarnings(suppressMessages(estimator(case))), silent = TRUE)
  if (inherits(estimates, "try-error")) {
    NA
  } else {
    do.call(plain_loglik, c(list(case), unname(estimates)))
  }
}

pscl_estimates <- function(case) {
  fit <- (if (case$hurdle) pscl::hurdle else pscl::zeroinfl)(f, case$data, dist = case$dist)
  list(coef(fit, "count"), coef(fit, "zero") * if (case$hurdle) -1 else 1, c(fit$theta, Inf)[[1L]])
}

glmmtmb_estimates <- function(case) {
  family <- paste0(
    if (case$hurdle) "truncated_", if (case$dist == "negbin") "nbinom2" else "poisson"
  )
  family <- get(family, asNamespace("glmmTMB"))()
  fit <- glmmTMB::glmmTMB(y ~ x1 + x2, case$data, family, ~ x1 + g, se = FALSE)
  c(glmmTMB::fixef(fit)[c("cond", "zi")], if (case$dist == "negbin") sigma(fit) else Inf)
}

run_case <- function(seed) {
  case <- make_case(seed)
  fit <- suppressWarnings((if (case$hurdle) hurdle else zip)(f, case$data, case$dist))
  data.frame(
    seed, ours = fit$loglik, converged = fit$converged,
    finite = length(fit$unbounded) == 0L && is.na(fit$supremum),
    pscl = peer_loglik(case, pscl_estimates), glmmTMB = peer_loglik(case, glmmtmb_estimates)
  )
}

results <- run_all(1:1000, run_case)
cat(
  sum(results$finite), "of 1,000 have a finite maximum;", sum(!results$converged),
  "did not converge\n"
)
report("Log-likelihoods that differ by over 1e-4", lapply(c("pscl", "glmmTMB"), function(peer) {
  gap <- results$ours - results[[peer]]
  data.frame(
    peer, peer_failed = sum(!is.finite(gap)), peer_lower = sum(is.finite(gap) & gap > 1e-4),
    ours_lower = sum(is.finite(gap) & gap < -1e-4),
    ours_lower_where_finite = sum(is.finite(gap) & gap < -1e-4 & results$finite)
  )
}))
behind <- results[which(results$ours < pmax(results$pscl, results$glmmTMB, na.rm = TRUE) - 1e-4), ]
if (nrow(behind) > 0L) report("Where ours is lower", list(format(behind, nsmall = 4L)))
