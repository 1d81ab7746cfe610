# Random effects against glmmTMB and lme4, and large factors against fixest: whole calls with
# standard errors and default settings. An argument picks tables by title.
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)[1L])
source(file.path(dirname(script), "timing.R"))
source(file.path(dirname(script), "cases", "groups.R"))
need_peers(c("glmmTMB", "lme4", "fixest"))
chosen <- function(title, rows) if (grepl(c(commandArgs(TRUE), "")[1L], title)) report(title, rows)

# Debian 12's build of lme4 reads freed memory beside Rcpp 1.1.2. So it runs in a child process, and
# its time is NA unless it reaches `loglik`.
lme4_seconds <- function(f, d, loglik) {
  child <- parallel::mcparallel(
    time_call(function() c(logLik(suppressWarnings(lme4::glmer(f, d, poisson)))), least = 1L)
  )
  run <- parallel::mccollect(child)[[1L]]
  if (is.list(run) && isTRUE(abs(run$value - loglik) < 1)) run$seconds else NA
}

title <- "Effects: 20,000 rows. The gap is our Laplace log-likelihood less glmmTMB's."
chosen(title, Map(function(case, by_laplace, target) {
  d <- case$data()
  inflated <- case$y == "inflated"
  own <- time_case(case, d)
  laplace <- time_case(by_laplace, d)
  tmb <- time_call(least = 2L, function() {
    family <- if (inflated) glmmTMB::nbinom2() else poisson()
    glmmTMB::glmmTMB(case$formula, d, family, if (inflated) ~x1 else ~0)
  })
  lme4 <- if (inflated) NA else lme4_seconds(case$formula, d, laplace$value$loglik)
  data.frame(
    model = case$y, method = own$value$integrals$count$method, ms = 1000 * own$seconds,
    laplace_ms = 1000 * laplace$seconds, glmmTMB_s = tmb$seconds, ratio = tmb$seconds / own$seconds,
    target, gap = laplace$value$loglik - as.double(logLik(tmb$value)),
    lme4_s = lme4, lme4_ratio = lme4 / own$seconds
  )
}, cases$effects, cases$laplace, c(100, 100, 40, 40)))

title <- "Scaling, with 10 rows a group. Memory is the peak above the input."
chosen(title, lapply(cases$scaling, function(case) {
  d <- case$data()
  memory <- peak_memory(case$call(d))
  seconds <- time_case(case, d, budget = 1, least = 1L)$seconds
  data.frame(
    model = case$y, n = case$n, seconds, ns_per_row = 1e9 * seconds / case$n,
    bytes_per_row = 2^20 * memory / case$n
  )
}))

title <- "Nearly nested: 4 classes of 5 a school, with one pupil of each school in a shared class."
chosen(title, lapply(cases$nearly_nested, function(case) {
  d <- case$data()
  seconds <- time_case(case, d)$seconds
  data.frame(schools = case$schools, seconds, ns_per_row = 1e9 * seconds / nrow(d))
}))

title <- "Factor in a ZIP on 50,000 rows, over the fit without it. The target is 10."
chosen(title, Map(function(case, without) {
  d <- case$data()
  seconds <- time_case(case, d)$seconds
  data.frame(
    case[c("levels", "parts")], ms = 1000 * seconds, ratio = seconds / time_case(without, d)$seconds
  )
}, cases$with_factor, cases$without_factor))

title <- "Factor against fixest, which has no standard errors for the levels"
chosen(title, lapply(cases$factor, function(case) {
  d <- case$data()
  memory <- peak_memory(case$call(d))
  own <- time_case(case, d)
  peer <- time_call(function() {
    model <- if (case$y == "plain") fixest::fepois else fixest::fenegbin
    as.double(logLik(model(five(case$y, NULL, "g"), d, nthreads = 2L, notes = FALSE)))
  })
  data.frame(
    model = case$y, case[c("n", "levels")], seconds = own$seconds, megabytes = memory,
    fixest_s = peer$seconds, ratio = peer$seconds / own$seconds, gap = own$value$loglik - peer$value
  )
}))
