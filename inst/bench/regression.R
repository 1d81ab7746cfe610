# Zero-inflated and hurdle regression against pscl and fastglm, and the other distributions against
# glmmTMB: whole calls, formula to fit. An argument of "dispersion" runs the latter alone.
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)[1L])
source(file.path(dirname(script), "timing.R"))
source(file.path(dirname(script), "cases", "regression.R"))
need_peers(c("pscl", "callr", "sandwich", "glmmTMB"))

report("Five covariates, against glmmTMB. The target is 200.", Map(function(case, family) {
  d <- case$data()
  own <- time_case(case, d)
  family <- get(family, asNamespace("glmmTMB"))()
  peer <- time_call(least = 1L, function() {
    as.double(logLik(glmmTMB::glmmTMB(case$formula, d, family, dispformula = case$dispersion)))
  })
  data.frame(
    dist = case$dist, dispersion = deparse1(case$dispersion), n = case$n, ms = 1000 * own$seconds,
    glmmTMB_s = peer$seconds, ratio = peer$seconds / own$seconds,
    gap = own$value$loglik - peer$value
  )
}, cases$dispersion, c("compois", "compois", "nbinom1", "nbinom2")))

report("Scaling of compois", lapply(cases$compois_scaling, function(case) {
  seconds <- time_case(case)$seconds
  data.frame(n = case$n, seconds, ns_per_row = 1e9 * seconds / case$n)
}))
if (identical(commandArgs(TRUE), "dispersion")) quit()

# fastglm needs a newer Rcpp than may be loaded here, so it has its own library and process.
fast_library <- bench_library("fastglm")
if (!is_installed("fastglm", fast_library)) {
  install_peers(c("Rcpp", "RcppEigen", "fastglm"), fast_library)
}
time_fastglm <- function(case, d) {
  callr::r(function(model, formula, dist, d, time_call) {
    fit <- if (model == "hurdle") fastglm::fastglm_hurdle else fastglm::fastglm_zi
    time_call(function() as.double(logLik(fit(formula, data = d, dist = dist))))
  }, list(case$model, case$formula, case$dist, d, time_call), c(fast_library, .libPaths()))
}

title <- "n = 100,000. A gap is our log-likelihood less the peer's."
report(title, lapply(cases$two_parts, function(case) {
  d <- case$data()
  own <- time_case(case, d)
  peer <- if (case$model == "hurdle") pscl::hurdle else pscl::zeroinfl
  pscl <- time_call(function() peer(case$formula, d, dist = case$dist)$loglik, least = 2L)
  fast <- time_fastglm(case, d)
  data.frame(
    model = case$model, dist = case$dist, ms = 1000 * own$seconds, pscl_s = pscl$seconds,
    pscl_ratio = pscl$seconds / own$seconds, pscl_gap = own$value$loglik - pscl$value,
    fastglm_s = fast$seconds, fastglm_ratio = fast$seconds / own$seconds,
    fastglm_gap = own$value$loglik - fast$value
  )
}))

report("n = 100, against a Poisson glm on the same rows", lapply(cases$small, function(case) {
  d <- case$data()
  own <- time_case(case, d)$seconds
  base <- time_call(function() glm(case$formula, poisson, d))$seconds
  data.frame(covariates = case$covariates, zip_ms = 1000 * own, glm_ms = 1000 * base)
}))

title <- "y ~ x + g, in both parts. Each time is the mean over three data sets."
report(title, lapply(cases$small_factor, function(case) {
  sets <- case$data()
  own <- time_case(case, sets, budget = 1, least = 1L)
  pscl <- time_call(function() case$call(sets, pscl::zeroinfl), budget = 1, least = 1L)
  data.frame(
    case[c("dist", "n", "levels")], ms = 1000 * own$seconds / length(sets),
    pscl_ms = 1000 * pscl$seconds / length(sets), ratio = pscl$seconds / own$seconds,
    least_gap = min(own$value - pscl$value)
  )
}))

input <- large_fit()
fitting <- time_case(cases$large[[1L]], input)$seconds
grDevices::png(tempfile())
report(sprintf("After a ZINB on 1e6 rows, which takes %.3f s", fitting), Map(
  function(case, target) {
    seconds <- time_case(case, input)$seconds
    data.frame(call = case$name, seconds, in_fits = seconds / fitting, target)
  },
  cases$methods, c(2, 5, 5, 5, 5, 5, 5, 10)
))
invisible(grDevices::dev.off())

# pscl starts from our estimate, to save time. It stores its fitted values, so computing them is
# compared with its predict() on the same rows.
start <- list(
  count = coef(input$fit, "count"), zero = coef(input$fit, "zero"),
  theta = 1 / dispersion(input$fit)
)
peer <- pscl::zeroinfl(two_parts, input$large, dist = "negbin", start = start)
theirs <- time_call(function() predict(peer, input$large))
title <- sprintf("Against pscl's predict(), %.3f s. The target is 1.5.", theirs$seconds)
report(title, lapply(cases$means, function(case) {
  own <- time_case(case, input)
  data.frame(
    call = case$name, seconds = own$seconds, ratio = theirs$seconds / own$seconds,
    gap = max(abs(own$value - theirs$value))
  )
}))
rm(input, peer)

title <- "Scaling. Memory is the peak above the input, over the size of the two designs."
report(title, lapply(cases$scaling, function(case) {
  d <- case$data()
  memory <- peak_memory(case$call(d))
  seconds <- time_case(case, d, budget = 1)$seconds
  data.frame(
    case[c("model", "dist", "n")], seconds, ns_per_row = 1e9 * seconds / case$n,
    memory = memory / (160 * case$n / 2^20)
  )
}))
