# One-step forecasts of the surveillance package's series. Each model is estimated on the first
# three quarters of a series, and scored on the rest with its parameters frozen. The districts are
# also forecast together. The argument `series` or `space` runs one part alone.
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)[1L])
source(file.path(dirname(script), "timing.R"))
need_peers(c("surveillance", "tscount"))
options(tallyfit.threads = 1L)

# A data frame for each unit that has at least 10 cases to estimate from.
unit_series <- function(name) {
  object <- surveillance_data(name)
  counts <- as.matrix(if (isS4(object)) object@observed else object$observed)
  period <- if (isS4(object)) object@freq else object$freq
  angle <- 2 * pi * seq_len(nrow(counts)) / period
  units <- which(colSums(utils::head(counts, 0.75 * nrow(counts))) >= 10)
  lapply(units, function(j) data.frame(y = counts[, j], sin = sin(angle), cos = cos(angle)))
}

scores <- function(log_mass, covered, failed = FALSE, explodes = FALSE) {
  c(log_score = -mean(log_mass), coverage = mean(covered), failed = failed, explodes = explodes)
}

# The rows of backtest(refit = FALSE), in one pass. A fit explodes if its forecast a year on
# overflows, or has a mean of over 10 times anything seen.
own_scores <- function(model, formula, d, past, ...) {
  fit <- model(formula, d[past, ], ...)
  frozen <- tallyfit:::predictive(tallyfit:::with_data_of(fit, model(formula, d, ...)))
  inside <- frozen$quantile(0.025) <= d$y & d$y <= frozen$quantile(0.975)
  ahead <- tryCatch(
    predict(fit, utils::head(d[-past, ], 52L), n_paths = 1000L, seed = 1), error = function(e) Inf
  )
  scores(frozen$log_density(d$y)[-past], inside[-past], !fit$converged, any(ahead > 10 * max(d$y)))
}

tscount_scores <- function(d, past) {
  fit <- tscount::tsglm(d$y[past], list(past_obs = 1, past_mean = 1), distr = "nbinom")
  y <- d$y[-past]
  mu <- c(predict(fit, length(y), y, level = 0)$pred)
  size <- if (fit$distr == "poisson") Inf else fit$distrcoefs
  limit <- function(p) stats::qnbinom(p, size, mu = mu)
  scores(stats::dnbinom(y, size, mu = mu, log = TRUE), limit(0.025) <= y & y <= limit(0.975))
}

score_series <- function(d) {
  past <- seq_len(floor(0.75 * nrow(d)))
  attempt <- function(code) {
    tryCatch(suppressWarnings(code), error = function(e) scores(NA, NA, failed = TRUE))
  }
  own <- function(model, formula, ...) attempt(own_scores(model, formula, d, past, ...))
  n_test <- nrow(d) - length(past)
  simple <- suppressWarnings(backtest(ingarch(y ~ 1, d), n_test, refit = FALSE))$scores
  yardstick <- function(name) {
    own <- simple[simple$model == name, ]
    scores(-own$log_score, own$coverage, own$n == 0)
  }
  rbind(
    ingarch = own(ingarch, y ~ 1), `ingarch, seasonal` = own(ingarch, y ~ sin + cos),
    garma_nb = own(garma_nb, y ~ 1), `garma_nb, seasonal` = own(garma_nb, y ~ sin + cos),
    inar1 = own(inar1, y ~ 1, innovation = "negbin"),
    `inar1, seasonal` = own(inar1, y ~ sin + cos, innovation = "negbin"),
    tscount = attempt(tscount_scores(d, past)), arma = yardstick("arma"), naive = yardstick("naive")
  )
}

sources <- list(
  `Influenza by district` = "fluBYBW",
  `Other diseases` = c(
    "measlesDE", "meningo.age", "rotaBB", "hepatitisA", "salmNewport", "influMen"
  )
)
for (title in names(sources)[wanted("series")]) {
  each <- simplify2array(parallel::mclapply(
    unlist(lapply(sources[[title]], unit_series), recursive = FALSE), score_series,
    mc.cores = if (.Platform$OS.type == "unix") 2L else 1L
  ))
  shared <- colSums(is.na(each[, "log_score", ])) == 0
  report(
    sprintf(
      "%s: %d series, scored on the %d that all could fit", title, length(shared), sum(shared)
    ),
    list(data.frame(
      model = rownames(each), log_score = rowMeans(each[, "log_score", shared]),
      median = apply(each[, "log_score", shared], 1L, stats::median),
      coverage = rowMeans(each[, "coverage", shared]), failed = rowSums(each[, "failed", ]),
      explodes = rowSums(each[, "explodes", ])
    ))
  )
}

# All the districts together, over the last `n_test` weeks.
space_scores <- function(name, n_test, dist) {
  object <- surveillance_data(name)
  d <- district_table(object)
  last <- max(d$t) - n_test
  test <- d$t > last
  fit <- suppressWarnings(district_fit(object, d[!test, ], dist = dist))
  whole <- suppressWarnings(district_fit(object, dist = dist, control = list(maxit = 0L)))
  own <- tallyfit:::predictive(tallyfit:::with_data_of(fit, whole))
  peer <- hhh4_fit(object, last)
  mu <- c(predict(peer, newSubset = last + seq_len(n_test)))
  size <- 1 / stats::coef(peer)[["overdisp"]]
  y <- d$y[test]
  data.frame(
    data = name, weeks = n_test, model = c(paste("stkalman_count,", dist), "hhh4"),
    log_score = -c(mean(own$log_density(d$y)[test]), mean(dnbinom(y, size, mu = mu, log = TRUE))),
    rmse = sqrt(colMeans((y - cbind(own$mean[test], mu))^2))
  )
}

if (wanted("space")) {
  options(tallyfit.threads = NULL)
  report("Counts in space and time, against hhh4", Map(
    space_scores, c("measlesWeserEms", "measlesWeserEms", "fluBYBW"), c(40L, 40L, 104L),
    c("poisson", "negbin", "negbin")
  ))
}
