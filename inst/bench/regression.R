# Zero-inflated and hurdle regression against pscl and fastglm, and the other distributions against
# glmmTMB: whole calls, formula to fit. An argument of "dispersion" runs the latter alone.
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)[1L])
source(file.path(dirname(script), "timing.R"))
need_peers(c("pscl", "callr", "sandwich", "glmmTMB"))

# Five covariates. `narrow` is underdispersed, and the others are negative binomial.
dispersed_data <- function(n) {
  set.seed(1)
  d <- as.data.frame(replicate(5L, rnorm(n), simplify = FALSE), col.names = paste0("x", 1:5))
  mu <- exp(1 + Reduce(`+`, Map(`*`, d, c(0.2, -0.1, 0.1, 0.1, -0.1))))
  d$narrow <- rbinom(n, ceiling(2 * mu), mu / ceiling(2 * mu))
  d$linear <- rnbinom(n, mu, mu = mu)
  transform(d, varying = rnbinom(n, exp(0.7 - 0.5 * d$x1), mu = mu))
}

five <- function(y) reformulate(paste0("x", 1:5), y)
report("Five covariates, against glmmTMB. The target is 200.", Map(
  function(y, n, dist, family, dispersion) {
    d <- dispersed_data(n)
    own <- time_call(function() count_glm(five(y), d, dist, dispersion = dispersion)$loglik)
    family <- get(family, asNamespace("glmmTMB"))()
    peer <- time_call(function() {
      as.double(logLik(glmmTMB::glmmTMB(five(y), d, family, dispformula = dispersion)))
    }, least = 1L)
    data.frame(
      dist, dispersion = deparse1(dispersion), n, ms = 1000 * own$seconds, glmmTMB_s = peer$seconds,
      ratio = peer$seconds / own$seconds, gap = own$value - peer$value
    )
  },
  c("narrow", "narrow", "linear", "varying"), c(2000, 1e4, 1e5, 1e5),
  c("compois", "compois", "negbin1", "negbin"), c("compois", "compois", "nbinom1", "nbinom2"),
  c(~1, ~1, ~1, ~ x1 + x2)
))
report("Scaling of compois", lapply(10^(4:6), function(n) {
  d <- dispersed_data(n)
  seconds <- time_call(function() count_glm(five("narrow"), d, "compois"))$seconds
  data.frame(n, seconds, ns_per_row = 1e9 * seconds / n)
}))
if (identical(commandArgs(TRUE), "dispersion")) quit()

# Ten columns in each part, and about half the counts zero.
make_data <- function(n, size = Inf) {
  set.seed(1)
  d <- as.data.frame(replicate(9L, rnorm(n), simplify = FALSE), col.names = paste0("x", 1:9))
  combine <- function(slopes) Reduce(`+`, Map(`*`, d, rep(slopes, 3L)))
  mu <- exp(1 + combine(c(0.2, -0.1, 0.1)))
  counted <- runif(n) > plogis(-0.3 + combine(c(0.3, -0.2, 0.1)))
  d$y <- counted * if (is.finite(size)) rnbinom(n, size, mu = mu) else rpois(n, mu)
  d
}

rhs <- paste0("x", 1:9, collapse = " + ")
f <- as.formula(paste("y ~", rhs, "|", rhs))
cases <- data.frame(
  name = c("ZIP", "ZINB", "Hurdle Poisson", "Hurdle NB"), hurdle = c(FALSE, FALSE, TRUE, TRUE),
  dist = c("poisson", "negbin"), size = c(Inf, 2)
)
cases <- split(cases, seq_len(nrow(cases)))
ours <- function(case, d) if (case$hurdle) hurdle(f, d, case$dist) else zip(f, d, case$dist)

# fastglm needs a newer Rcpp than may be loaded here, so it has its own library and process.
fast_library <- bench_library("fastglm")
if (!is_installed("fastglm", fast_library)) {
  install_peers(c("Rcpp", "RcppEigen", "fastglm"), fast_library)
}
time_fastglm <- function(case, d) {
  callr::r(function(case, d, f, time_call) {
    fit <- if (case$hurdle) fastglm::fastglm_hurdle else fastglm::fastglm_zi
    time_call(function() as.double(logLik(fit(f, data = d, dist = case$dist))))
  }, list(case, d, f, time_call), libpath = c(fast_library, .libPaths()))
}

report("n = 100,000. A gap is our log-likelihood less the peer's.", lapply(cases, function(case) {
  d <- make_data(1e5, case$size)
  own <- time_call(function() ours(case, d)$loglik)
  peer <- if (case$hurdle) pscl::hurdle else pscl::zeroinfl
  pscl <- time_call(function() peer(f, d, dist = case$dist)$loglik, least = 2L)
  fast <- time_fastglm(case, d)
  data.frame(
    model = case$name, ms = 1000 * own$seconds, pscl_s = pscl$seconds,
    pscl_ratio = pscl$seconds / own$seconds, pscl_gap = own$value - pscl$value,
    fastglm_s = fast$seconds, fastglm_ratio = fast$seconds / own$seconds,
    fastglm_gap = own$value - fast$value
  )
}))

small <- make_data(100)
report("n = 100, against a Poisson glm on the same rows", lapply(c(2L, 9L), function(k) {
  g <- reformulate(paste0("x", seq_len(k)), "y")
  own <- time_call(function() suppressWarnings(zip(g, small)))$seconds
  base <- time_call(function() glm(g, poisson, small))$seconds
  data.frame(covariates = k, zip_ms = 1000 * own, glm_ms = 1000 * base)
}))

# The extra starts of a small fit cost most where a factor has many levels for its rows.
sizes <- merge(
  data.frame(dist = c("poisson", "negbin")),
  data.frame(n = c(30, 30, 100, 100, 300, 300, 1000, 1000), levels = c(2, 4, 5, 12, 5, 20, 10, 50))
)
report("y ~ x + g, in both parts. Each time is the mean over three data sets.", Map(
  function(dist, levels, n) {
    runs <- vapply(1:3, function(seed) {
      set.seed(seed)
      d <- data.frame(x = rnorm(n), g = gl(levels, 1L, n))
      d$y <- rnbinom(n, 2, mu = exp(1 + d$x / 2 + rnorm(levels, 0, 0.3)[d$g])) * rbinom(n, 1L, 0.7)
      timed <- function(fit) {
        loglik <- function() suppressWarnings(fit(y ~ x + g, d, dist = dist))$loglik
        unlist(time_call(loglik, 0.3, 1L))
      }
      c(timed(zip), timed(pscl::zeroinfl))
    }, numeric(4L))
    data.frame(
      dist, n, levels, ms = 1000 * mean(runs[1L, ]), pscl_ms = 1000 * mean(runs[3L, ]),
      ratio = mean(runs[3L, ]) / mean(runs[1L, ]), least_gap = min(runs[2L, ] - runs[4L, ])
    )
  },
  sizes$dist, sizes$levels, sizes$n
))

large <- make_data(1e6, 2)
fitting <- time_call(function() zinb(f, large))
fit <- fitting$value
after <- alist(
  summary(fit), predict(fit, interval = "confidence"), predict(fit, interval = "prediction"),
  residuals(fit, "quantile"), simulate(fit), augment(fit), sandwich::vcovHC(fit), plot(fit)
)
grDevices::png(tempfile())
report(sprintf("After a ZINB on 1e6 rows, which takes %.3f s", fitting$seconds), Map(
  function(call, target) {
    seconds <- time_call(function() eval(call))$seconds
    data.frame(call = deparse1(call), seconds, in_fits = seconds / fitting$seconds, target)
  },
  after, c(2, 5, 5, 5, 5, 5, 5, 10)
))
invisible(grDevices::dev.off())

# pscl starts from our estimate, to save time. It stores its fitted values, so computing them is
# compared with its predict() on the same rows.
start <- list(count = coef(fit, "count"), zero = coef(fit, "zero"), theta = 1 / dispersion(fit))
peer <- pscl::zeroinfl(f, large, dist = "negbin", start = start)
theirs <- time_call(function() predict(peer, large))
report(sprintf("Against pscl's predict(), %.3f s. The target is 1.5.", theirs$seconds), lapply(
  alist(predict(fit, large), fitted(fit)), function(call) {
    own <- time_call(function() eval(call))
    data.frame(
      call = deparse1(call), seconds = own$seconds, ratio = theirs$seconds / own$seconds,
      gap = max(abs(own$value - theirs$value))
    )
  }
))
rm(large, fit, fitting, peer)

report("Scaling. Memory is the peak above the input, over the size of the two designs.", Map(
  function(case, n) {
    d <- make_data(n, case$size)
    memory <- peak_memory(ours(case, d))
    seconds <- time_call(function() ours(case, d)$loglik, 1)$seconds
    data.frame(
      model = case$name, n, seconds, ns_per_row = 1e9 * seconds / n,
      memory = memory / (160 * n / 2^20)
    )
  },
  rep(cases[c(1L, 4L)], each = 3L), c(1e5, 1e6, 1e7)
))
