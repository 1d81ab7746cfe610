# Counts on random maps in pieces, with islands, sites without counts and sites too small for cases.

stress <- as.numeric(Sys.getenv("TALLYFIT_STRESS", "1"))
fit_warnings <- c("boundary", "approximation", "convergence", "separation")

# The `data`, and the `map` of a grid with up to three smaller pieces beside it.
random_map <- function(seed) {
  withr::local_seed(seed)
  grid <- expand.grid(east = seq_len(sample(2:4, 1)), north = 1:3)
  piece <- rep(1:3, sample(0:2, 3, replace = TRUE, prob = c(1, 3, 1)))
  places <- rbind(grid, data.frame(east = 10 * piece, north = sequence(rle(piece)$lengths)))
  sites <- nrow(places)
  times <- sample(c(5, 8, 14), 1)
  offshore <- seq_len(sites) > nrow(grid)
  kind <- ifelse(
    runif(sites) < ifelse(offshore, 0.7, 0.1), sample(c("missing", "tiny"), sites, TRUE), "plain"
  )
  kind[1:3] <- "plain"
  d <- data.frame(site = seq_len(sites), t = rep(seq_len(times), each = sites))
  d$region <- ifelse(offshore, "offshore", c("north", "south")[1 + places$north %% 2])
  d$exposure <- ifelse(kind == "tiny", 0.02, sample(c(0.5, 5, 30), 1))
  spread <- function() sample(c(0, 0.2, 0.7), 1)
  level <- ifelse(offshore, 0, spread() * (places$east - 2)) + rnorm(sites, 0, spread())
  eta <- level + rnorm(times, 0, spread())[d$t] + rnorm(nrow(d), 0, spread() / 2)
  d$y <- rpois(nrow(d), d$exposure * exp(eta))
  d$y[kind == "missing" | runif(nrow(d)) < 0.05] <- NA
  d$y[1] <- max(d$y[1], 1, na.rm = TRUE)
  list(data = d, map = rook_matrix(places))
}

map_fit <- function(case, ...) {
  allowing(
    stkalman_count(y ~ offset(log(exposure)), case$data, ~site, ~t, neighbours = case$map, ...),
    fit_warnings
  )
}

effect_sets <- unlist(lapply(1:3, combn, x = c("time", "site", "field"), simplify = FALSE), FALSE)

# The prediction, with whether it was said to be `implausible`.
judged <- function(fit, ...) {
  implausible <- FALSE
  value <- withCallingHandlers(
    allowing(predict(fit, ...), fit_warnings),
    tallyfit_warning_forecast = function(w) {
      implausible <<- TRUE
      invokeRestart("muffleWarning")
    }
  )
  list(value = value, implausible = implausible)
}

predicted <- function(fit, ...) judged(fit, ...)$value

fitted_case <- function(seed, dist) {
  case <- random_map(seed)
  effects <- list("field", c("time", "field"), c("time", "site"), c("time", "site", "field"))
  case$fit <- map_fit(case, effects = effects[[1 + seed %% 4]], dist = dist)
  d <- case$data
  case$rows <- rbind(d[d$t == max(d$t), ], transform(d[d$t %in% c(1, 3), ], t = t + max(d$t)))
  case
}

seeds <- seq_len(14 * stress)
other_seeds <- seq_len(3 * stress)
cases <- c(
  Map(fitted_case, seeds, ifelse(seeds %% 3 == 0, "negbin", "poisson")),
  Map(fitted_case, other_seeds, c("negbin1", "compois", "geometric"))
)

test_that("forecasts and totals stay within bounds, or warn", {
  warned <- vapply(cases, function(case) {
    d <- case$data
    each <- judged(case$fit, case$rows)
    totals <- judged(case$fit, case$rows, total = TRUE)
    seen <- rowsum(d$y, d$t, na.rm = TRUE)
    # What the whole map would have had at its peak, had every site been counted.
    exposed <- rowsum(d$exposure * !is.na(d$y), d$t)
    peak <- max(seen / exposed) * sum(d$exposure[d$t == 1])
    expect_true(each$implausible || all(each$value <= 3 * max(d$y, na.rm = TRUE)))
    expect_true(totals$implausible || all(totals$value <= 3 * peak))
    expect_true(!totals$implausible || any(totals$value > 3 * max(seen)))
    each$implausible || totals$implausible
  }, NA)
  # Warning of every map would be within the rule, and useless.
  expect_lte(mean(warned), 0.15)
})

test_that("every mean lies where its own distribution puts it", {
  skip_on_cran()
  for (case in cases) {
    rows <- case$rows[case$rows$t < max(case$rows$t), ]
    rows <- rows[rows$region == "offshore" | rows$site == 1, ]
    mean <- predicted(case$fit, rows, interval = "confidence")
    expect_true(all(mean$lwr <= mean$fit * (1 + 1e-9) & mean$fit <= mean$upr * (1 + 1e-9)))
    wide <- predicted(case$fit, rows, "median", interval = "prediction")
    narrow <- predicted(case$fit, rows, interval = "prediction", level = 0.5)
    quantiles <- cbind(wide$lwr, narrow$lwr, wide$fit, narrow$upr, wide$upr)
    expect_false(any(apply(quantiles, 1, is.unsorted)))
    # The table stops short of the far tail, so its mean can only be a little low.
    at <- 0:min(10 * max(wide$upr) + 50, 1500)
    share <- c(predicted(case$fit, rows, "prob", at = at) %*% at) / mean$fit
    expect_true(all(share > 0.9 & share < 1 + 1e-4))

    total <- function(...) predicted(case$fit, case$rows, ..., total = TRUE)
    limits <- total(interval = "confidence", seed = 1, n_paths = 2000)
    expect_true(all(limits$lwr <= limits$fit * (1 + 1e-9) & limits$fit <= limits$upr * (1 + 1e-9)))
  }
})

test_that("totals are the sums of their parts", {
  for (case in cases) {
    rows <- case$rows
    each <- predicted(case$fit, rows)
    expect_equal(unname(predicted(case$fit, rows, total = TRUE)), c(rowsum(each, rows$t)))
    regions <- predicted(case$fit, rows, total = ~region, se.fit = TRUE)$fit
    expect_equal(regions, rowsum(each, paste(rows$region, rows$t))[names(regions), ])
    rates <- predicted(case$fit, rows, "rate", total = TRUE)
    expect_equal(unname(rates), c(rowsum(each, rows$t) / rowsum(rows$exposure, rows$t)))
  }
})

test_that("a larger model never ends below a smaller one", {
  skip_on_cran()
  models <- expand.grid(
    effects = effect_sets, dist = c("poisson", "negbin"), stringsAsFactors = FALSE
  )
  is_within <- function(small, large) {
    all(models$effects[[small]] %in% models$effects[[large]]) &&
      models$dist[small] %in% c("poisson", models$dist[large])
  }
  nested <- outer(seq_len(nrow(models)), seq_len(nrow(models)), Vectorize(is_within))
  for (i in seq_len(8 * stress)) {
    loglik <- mapply(
      function(...) logLik(map_fit(cases[[i]], ...)), effects = models$effects, dist = models$dist
    )
    expect_lte(max(outer(loglik, loglik, `-`)[nested]), 1e-3, label = paste("The loss on map", i))
  }
})
