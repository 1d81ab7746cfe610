# GARMA(1, 1) and INGARCH(1, 1) against their peers: whole calls, formula to fit. The argument
# "ingarch" runs that part alone.
# gamlss.util, which CRAN no longer has, is used only where it is already installed.
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)[1L])
source(file.path(dirname(script), "timing.R"))
need_peers(c("glarma", "tscount"))

ingarch_counts <- function(n) {
  set.seed(1)
  y <- numeric(n)
  mu <- 5
  for (t in seq_len(n)) {
    y[t] <- rnbinom(1L, size = 10, mu = mu)
    mu <- 1 + 0.3 * y[t] + 0.5 * mu
  }
  y
}

# tscount maximises the Poisson likelihood whatever its `distr`, so only that pair has one maximum.
report("INGARCH(1, 1). The target is 1,000 times tscount; the gap is in the log-likelihood.", Map(
  function(n, dist, distr) {
    y <- ingarch_counts(n)
    own <- time_call(function() ingarch(y ~ 1, dist = dist))
    theirs <- time_call(
      function() tscount::tsglm(y, list(past_obs = 1, past_mean = 1), distr = distr)
    )
    data.frame(
      times = n, dist, ms = 1000 * own$seconds, tscount_s = theirs$seconds,
      ratio = theirs$seconds / own$seconds, gap = own$value$loglik - c(logLik(theirs$value))
    )
  },
  rep(c(3e3, 1e4), each = 2L), c("poisson", "negbin"), c("poisson", "nbinom")
))

report("INGARCH's scaling, and with 30% missing", lapply(c(1e3, 1e4, 1e5, 1e6), function(n) {
  y <- ingarch_counts(n)
  gapped <- replace(y, runif(n) < 0.3, NA)
  seconds <- time_call(function() ingarch(y ~ 1)$loglik, 1)$seconds
  data.frame(
    times = n, seconds, ns_per_time = 1e9 * seconds / n,
    gapped_s = if (n <= 1e4) time_call(function() ingarch(gapped ~ 1), 1)$seconds else NA
  )
}))
if ("ingarch" %in% commandArgs(TRUE)) quit()

make_data <- function(n) {
  set.seed(1)
  x <- rnorm(n)
  m <- 2 + 0.3 * x
  y <- numeric(n)
  u <- e <- 0
  for (t in seq_len(n)) {
    s <- 0.5 * u + 0.2 * e
    y[t] <- rnbinom(1L, size = 10, mu = exp(m[t] + s))
    u <- log(max(y[t], 0.1)) - m[t]
    e <- u - s
  }
  data.frame(y, x)
}

d <- make_data(1e4)
own <- time_call(function() garma_nb(y ~ x, d))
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

small <- make_data(100)
report("T = 100, against a Poisson glm on the same rows", list(data.frame(
  garma_ms = 1000 * time_call(function() garma_nb(y ~ x, small))$seconds,
  glm_ms = 1000 * time_call(function() glm(y ~ x, poisson, small))$seconds
)))

report("With 30% missing, against the same series whole. The target is 50 times as long.", Map(
  function(n, order, lags) {
    whole <- make_data(n)
    gapped <- transform(whole, y = replace(y, runif(n) < 0.3, NA))
    seconds <- function(d) {
      time_call(function() suppressWarnings(garma_nb(y ~ x, d, order, lags)))$seconds
    }
    times <- c(seconds(whole), seconds(gapped))
    data.frame(
      times = n, ar_lags = toString(lags), q = order[2L], whole_ms = 1000 * times[1L],
      gapped_ms = 1000 * times[2L], ratio = times[2L] / times[1L]
    )
  },
  rep(c(100, 1e3, 1e4), each = 3L), list(c(1, 0), c(1, 1), c(0, 0)), list(1, 1, c(1, 12))
))

report("Scaling", lapply(c(1e4, 1e5, 1e6), function(n) {
  d <- make_data(n)
  memory <- peak_memory(garma_nb(y ~ x, d))
  seconds <- time_call(function() garma_nb(y ~ x, d)$loglik, 1)$seconds
  data.frame(times = n, seconds, ns_per_time = 1e9 * seconds / n, peak_mb = memory)
}))
