# GARMA(1, 1) and INGARCH(1, 1) against their peers: whole calls, formula to fit. The argument
# "ingarch" runs that part alone.
# gamlss.util, which CRAN no longer has, is used only where it is already installed.
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)[1L])
source(file.path(dirname(script), "timing.R"))
source(file.path(dirname(script), "cases", "garma.R"))
need_peers(c("glarma", "tscount"))

# tscount maximises the Poisson likelihood whatever its `distr`, so only that pair has one maximum.
report("INGARCH(1, 1). The target is 1,000 times tscount; the gap is in the log-likelihood.", Map(
  function(case, distr) {
    y <- case$data()
    own <- time_case(case, y)
    theirs <- time_call(
      function() tscount::tsglm(y, list(past_obs = 1, past_mean = 1), distr = distr)
    )
    data.frame(
      times = case$n, dist = case$dist, ms = 1000 * own$seconds, tscount_s = theirs$seconds,
      ratio = theirs$seconds / own$seconds, gap = own$value$loglik - c(logLik(theirs$value))
    )
  },
  cases$ingarch, c("poisson", "nbinom")
))

ingarch_scaling <- function(case) {
  seconds <- time_case(case, budget = 1)$seconds
  data.frame(times = case$n, seconds, ns_per_time = 1e9 * seconds / case$n)
}
report("INGARCH's scaling", lapply(cases$ingarch_scaling, ingarch_scaling))
report("The same with 30% missing", lapply(cases$ingarch_gapped, ingarch_scaling))
if ("ingarch" %in% commandArgs(TRUE)) quit()

d <- cases$garma$long$data()
own <- time_case(cases$garma$long, d)
peers <- list(
  # These two fit their own nearest models, so their likelihoods are not ours.
  glarma = function() {
    fit <- glarma::glarma(
      d$y, cbind(Intercept = 1, x = d$x), type = "NegBin", phiLags = 1, thetaLags = 1,
      phiInit = 0.2, thetaInit = 0.1, method = "FS", residuals = "Score", grad = 1e-4
    )
    stopifnot(max(abs(fit$logLikDeriv)) < 1e-4)
    fit$logLik
  },
  tscount = function() {
    model <- list(past_obs = 1, past_mean = 1)
    as.double(logLik(tscount::tsglm(d$y, model, cbind(d$x), link = "log", distr = "nbinom")))
  }
)
if (is_installed("gamlss.util")) {
  suppressMessages(library("gamlss.util", character.only = TRUE))
  peers$garmaFit <- function() {
    utils::capture.output(fit <- get("garmaFit")(y ~ x, c(1, 1), data = d, family = get("NBI")()))
    -fit$G.deviance / 2
  }
}
report("T = 10,000. The gap is our log-likelihood less the peer's.", Map(function(peer, name) {
  theirs <- time_call(function() suppressWarnings(peer()))
  data.frame(
    peer = name, ms = 1000 * own$seconds, peer_s = theirs$seconds,
    ratio = theirs$seconds / own$seconds, gap = own$value$loglik - theirs$value
  )
}, peers, names(peers)))

small <- cases$garma$short$data()
report("T = 100, against a Poisson glm on the same rows", list(data.frame(
  garma_ms = 1000 * time_case(cases$garma$short, small)$seconds,
  glm_ms = 1000 * time_call(function() glm(y ~ x, poisson, small))$seconds
)))

report("With 30% missing, against the same series whole. The target is 50 times as long.", Map(
  function(whole, gapped) {
    whole_ms <- 1000 * time_case(whole)$seconds
    gapped_ms <- 1000 * time_case(gapped)$seconds
    data.frame(
      times = whole$n, ar_lags = toString(whole$lags), q = whole$order[2L], whole_ms, gapped_ms,
      ratio = gapped_ms / whole_ms
    )
  },
  cases$whole, cases$gapped
))

report("Scaling", lapply(cases$garma_scaling, function(case) {
  d <- case$data()
  memory <- peak_memory(case$call(d))
  seconds <- time_case(case, d, budget = 1)$seconds
  data.frame(times = case$n, seconds, ns_per_time = 1e9 * seconds / case$n, peak_mb = memory)
}))
