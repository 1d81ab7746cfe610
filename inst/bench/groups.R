# Random effects against glmmTMB and lme4, and large factors against fixest: whole calls with
# standard errors and default settings. An argument picks tables by title.
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)[1L])
source(file.path(dirname(script), "timing.R"))
need_peers(c("glmmTMB", "lme4", "fixest"))
chosen <- function(title, rows) if (grepl(c(commandArgs(TRUE), "")[1L], title)) report(title, rows)

# Five covariates, and rows in no order. Each response has the effects that it is named for.
make_data <- function(n, groups) {
  set.seed(1)
  d <- as.data.frame(replicate(5L, rnorm(n), simplify = FALSE), col.names = paste0("x", 1:5))
  eta <- 0.7 + Reduce(`+`, Map(`*`, d, c(0.2, -0.1, 0.1, 0.1, -0.1)))
  factor_of <- function(levels) factor(sample(rep_len(seq_len(levels), n)))
  d[c("g", "a", "b")] <- lapply(c(groups, 1000L, 200L), factor_of)
  effect <- function(group, sd) rnorm(nlevels(group), 0, sd)[group]
  mu <- exp(eta + effect(d$g, 0.5))
  d$plain <- rpois(n, mu)
  d$spread <- rnbinom(n, 2, mu = mu)
  counted <- runif(n) > plogis(-1 + 0.5 * d$x1)
  d[c("inflated", "zeros")] <- d[c("spread", "plain")] * counted
  d$slope <- rpois(n, mu * exp(effect(d$g, 0.3) * d$x1))
  d$crossed <- rpois(n, exp(eta + effect(d$a, 0.5) + effect(d$b, 0.3)))
  d
}

five <- function(y, more = NULL, zero = NULL) {
  as.formula(
    paste(y, "~", paste(c(paste0("x", 1:5), more), collapse = " + "), if (!is.null(zero)) "|", zero)
  )
}

cases <- data.frame(
  y = c("plain", "inflated", "slope", "crossed"), target = c(100, 100, 40, 40),
  effects = c("(1 | g)", "(1 | g)", "(1 + x1 | g)", "(1 | a) + (1 | b)")
)
cases <- split(cases, seq_len(nrow(cases)))
ours <- function(case, d, ...) {
  if (case$y == "inflated") return(zinb(five(case$y, case$effects, "x1"), d, ...))
  count_glm(five(case$y, case$effects), d, ...)
}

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
chosen(title, lapply(cases, function(case) {
  d <- make_data(2e4, 2000L)
  f <- five(case$y, case$effects)
  inflated <- case$y == "inflated"
  own <- time_call(function() ours(case, d))
  laplace <- time_call(function() suppressWarnings(ours(case, d, integration = "laplace")))
  tmb <- time_call(least = 2L, function() {
    family <- if (inflated) glmmTMB::nbinom2() else poisson()
    glmmTMB::glmmTMB(f, d, family, if (inflated) ~x1 else ~0)
  })
  lme4 <- if (inflated) NA else lme4_seconds(f, d, laplace$value$loglik)
  data.frame(
    model = case$y, method = own$value$integrals$count$method, ms = 1000 * own$seconds,
    laplace_ms = 1000 * laplace$seconds, glmmTMB_s = tmb$seconds, ratio = tmb$seconds / own$seconds,
    target = case$target, gap = laplace$value$loglik - as.double(logLik(tmb$value)),
    lme4_s = lme4, lme4_ratio = lme4 / own$seconds
  )
}))

title <- "Scaling, with 10 rows a group. Memory is the peak above the input."
chosen(title, Map(function(case, n) {
  d <- make_data(n, n / 10)
  memory <- peak_memory(ours(case, d))
  seconds <- time_call(function() ours(case, d)$loglik, 1, 1L)$seconds
  data.frame(
    model = case$y, n, seconds, ns_per_row = 1e9 * seconds / n, bytes_per_row = 2^20 * memory / n
  )
}, rep(cases[1:2], each = 3L), c(2e4, 2e5, 2e6)))

title <- "Nearly nested: 4 classes of 5 a school, with one pupil of each school in a shared class."
chosen(title, lapply(c(1200L, 9600L, 48000L), function(schools) {
  set.seed(1)
  d <- data.frame(class = rep(seq_len(4L * schools), each = 5L))
  d$school <- (d$class + 3L) %/% 4L
  d$class[!duplicated(d$school)] <- 0L
  effects <- rnorm(schools, 0, 0.5)[d$school] + rnorm(4L * schools + 1L, 0, 0.3)[d$class + 1L]
  d$y <- rpois(nrow(d), exp(1 + effects))
  seconds <- time_call(function() count_glm(y ~ (1 | school) + (1 | class), d)$loglik)$seconds
  data.frame(schools, seconds, ns_per_row = 1e9 * seconds / nrow(d))
}))

title <- "Factor in a ZIP on 50,000 rows, over the fit without it. The target is 10."
chosen(title, Map(function(levels, zero) {
  d <- make_data(5e4, levels)
  timed <- function(f) time_call(function() suppressWarnings(zip(f, d))$loglik)$seconds
  with <- timed(five("zeros", "g", zero))
  without <- timed(five("zeros", NULL, if (!is.null(zero)) "x1"))
  data.frame(
    levels, parts = if (is.null(zero)) "both" else "count", ms = 1000 * with, ratio = with / without
  )
}, c(50L, 500L, 50L, 500L), list("x1", "x1", NULL, NULL)))

title <- "Factor against fixest, which has no standard errors for the levels"
chosen(title, Map(function(y, n, levels) {
  d <- make_data(n, levels)
  fit <- function() count_glm(five(y, "g"), d, if (y == "plain") "poisson" else "negbin")$loglik
  memory <- peak_memory(fit())
  own <- time_call(fit)
  peer <- time_call(function() {
    model <- if (y == "plain") fixest::fepois else fixest::fenegbin
    as.double(logLik(model(five(y, NULL, "g"), d, nthreads = 2L, notes = FALSE)))
  })
  data.frame(
    model = y, n, levels, seconds = own$seconds, megabytes = memory, fixest_s = peer$seconds,
    ratio = peer$seconds / own$seconds, gap = own$value - peer$value
  )
}, c("plain", "spread"), rep(c(5e4, 1e6), each = 2L), rep(c(500L, 2000L), each = 2L)))
