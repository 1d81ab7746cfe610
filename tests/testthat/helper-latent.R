# Counts on a grid of `side` by `side` sites, drawn from the model with a field on their neighbours
# or, with `theta`, on their coordinates.
latent_table <- function(side = 3, times = 20, seed = 1, beta = c(1, 0.4), sd = c(0.5, 0.4, 0.7),
                         ar = c(0.7, 0.6), mixing = 0.6, theta = NULL, alpha = 0, missing = 0) {
  withr::local_seed(seed)
  sites <- side^2
  d <- data.frame(
    site = seq_len(sites), t = rep(seq_len(times), each = sites), east = rep(1:side, each = side),
    north = 1:side, x = rnorm(sites * times), exposure = runif(sites, 0.5, 1.5)
  )
  shape <- plain_correlation(d[seq_len(sites), ], c(mixing = mixing, theta = theta))
  path <- function(count, ar) {
    crossprod(chol(ar^abs(outer(1:times, 1:times, `-`))), matrix(rnorm(times * count), times))
  }
  d$effects <- sd[1] * path(1, ar[1])[d$t] + sd[2] * rnorm(sites) +
    sd[3] * c(t(path(sites, ar[2]) %*% chol(shape)))
  d$mu <- d$exposure * exp(beta[1] + beta[2] * d$x + d$effects)
  d$y <- replace(rnbinom(nrow(d), 1 / alpha, mu = d$mu), runif(nrow(d)) < missing, NA)
  d
}

rook_matrix <- function(places) unname(as.matrix(dist(places[c("east", "north")])) == 1) + 0

# C between the rows of `places`: exponential if `values` has `theta`, and otherwise Leroux's,
# with every piece but the largest anchored unless `values` has `unanchored`.
plain_correlation <- function(places, values) {
  if ("theta" %in% names(values)) {
    return(exp(-values[["theta"]] * as.matrix(dist(places[c("east", "north")]))))
  }
  a <- rook_matrix(places)
  joined <- a + diag(nrow(a))
  for (i in seq_len(log2(nrow(a)) + 1)) joined <- (joined %*% joined > 0) + 0
  sizes <- rowSums(joined)
  anchors <- ifelse(sizes == max(sizes) | "unanchored" %in% names(values), 0, 1 / sizes)
  mixing <- values[["mixing"]]
  solve(mixing * (diag(rowSums(a) + anchors) - a) + (1 - mixing) * diag(nrow(a)))
}

graph_fit <- function(d, ..., formula = y ~ x + offset(log(exposure))) {
  places <- d[match(sort(unique(d$site)), d$site), ]
  suppressMessages(stkalman_count(formula, d, ~site, ~t, neighbours = rook_matrix(places), ...))
}

coords_fit <- function(d, ..., formula = y ~ x + offset(log(exposure))) {
  stkalman_count(formula, d, ~site, ~t, ~ east + north, distance = "euclidean", ...)
}

# The covariance of the effects between all the rows of `d`, written out. `values` are named as
# coef(fit, "all"), and those that are absent are 0.
plain_covariance <- function(d, values) {
  p <- function(name) if (name %in% names(values)) values[[name]] else 0
  lags <- abs(outer(d$t, d$t, `-`))
  ids <- sort(unique(d$site))
  at <- match(d$site, ids)
  field <- if (p("sd_field") > 0) plain_correlation(d[match(ids, d$site), ], values)[at, at] else 0
  p("sd_time")^2 * p("ar_time")^lags + p("sd_site")^2 * outer(at, at, `==`) +
    p("sd_field")^2 * p("ar_field")^lags * unname(field)
}

# Laplace's approximation with dense matrices in the effects' sums, and the normal law of the log
# means of all the rows: its `mode`, its `mean` corrected for skewness, and its `covariance`.
plain_laplace <- function(d, values, alpha = 0) {
  k <- plain_covariance(d, values)
  seen <- !is.na(d$y)
  y <- replace(d$y, !seen, 0)
  fixed <- log(d$exposure) + values[[1]] + values[[2]] * d$x
  eta <- log(y + 0.5)
  for (i in 1:40) {
    mu <- exp(eta)
    weight <- seen * (1 + alpha * y) * mu / (1 + alpha * mu)^2
    spread <- diag(nrow(d)) + weight * k
    pull <- solve(spread, seen * (y - mu) / (1 + alpha * mu) + weight * (eta - fixed))
    moved <- max(abs(fixed + k %*% pull - eta))
    eta <- fixed + c(k %*% pull)
    if (moved < 1e-11) break
  }
  covariance <- k %*% solve(spread)
  bend <- weight * (1 - alpha * mu) / (1 + alpha * mu)
  list(
    loglik = sum(dnbinom(y, 1 / alpha, mu = exp(eta), log = TRUE)[seen]) -
      sum(pull * (eta - fixed)) / 2 - c(determinant(spread)$modulus) / 2,
    mode = eta, mean = eta - c(covariance %*% (diag(covariance) * bend)) / 2,
    covariance = covariance
  )
}

# The package's Laplace log-likelihood at a fit's own values, with its gradient as C++ has it.
laplace_at <- function(fit, parameters = c(coef(fit), as_hyper(fit))) {
  data <- spatial_rows(fit)
  latent_laplace_cpp(
    latent_problem(fit), latent_rows(fit, data$rows, data$x), parameters, engine_settings()
  )
}

# latent_table() as an sf table of unit squares, with names for the sites.
polygon_table <- function(d = latent_table()) {
  squares <- Map(function(x, y) {
    sf::st_polygon(list(cbind(x + c(0, 1, 1, 0, 0), y + c(0, 0, 1, 1, 0))))
  }, d$east, d$north)
  sf::st_sf(transform(d, site = letters[d$site]), geometry = sf::st_sfc(squares))
}

polio_fit <- function(...) {
  stkalman_count(
    cases ~ pmax(year - 1954, 0) + offset(log(population / 1e5)), tallyfit::us_polio, ~state, ~year,
    ~ lon + lat, distance = "greatcircle", ...
  )
}

# The fit at given values, which are named as coef(fit, "all").
fit_at <- function(model, d, values, ...) {
  fit <- allowing(
    model(d, ..., start = values, control = list(maxit = 0)),
    c("convergence", "approximation", "boundary")
  )
  replace(fit, c("converged", "notes"), list(TRUE, NULL))
}

# The 3 by 3 grid of latent_table(), cut into a mainland of six sites, a pair, and the island 9.
in_pieces <- function(d) {
  d$east <- d$east + 10 * (d$site > 6) + 10 * (d$site == 9)
  d
}

# A smooth risk on a 7 by 7 grid over 8 years, and a 50th site that is an island.
island_table <- function(exposure, y) {
  withr::local_seed(1)
  d <- data.frame(site = 1:49, t = rep(1:8, each = 49), east = 0:48 %% 7, north = 0:48 %/% 7)
  shocks <- rnorm(8, 0, 0.2)[d$t]
  d$exposure <- 30
  d$y <- rpois(392, 30 * exp(0.15 * (d$east - 3) + 0.1 * (d$north - 3) + shocks))
  rbind(d, data.frame(site = 50, t = 1:8, east = 20, north = 20, exposure = exposure, y = y))
}

island_fit <- function(d) {
  graph_fit(d, formula = y ~ offset(log(exposure)), dist = "poisson", effects = "field")
}
