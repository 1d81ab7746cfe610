# Zero-inflated and hurdle regression against pscl and fastglm: whole calls, formula to fit.
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)[1L])
source(file.path(dirname(script), "timing.R"))
need_peers(c("pscl", "callr"))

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
