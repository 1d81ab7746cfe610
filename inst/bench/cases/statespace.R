# The models in space and time.

station_data <- function(sites, times, missing = 0) {
  set.seed(1)
  places <- matrix(runif(2L * sites, 0, 100), sites)
  root <- chol(exp(-0.03 * as.matrix(dist(places))) + diag(0.3, sites))
  state <- as.double(arima.sim(list(ar = 0.7), times, sd = 0.7))
  d <- data.frame(
    station = seq_len(sites), month = rep(seq_len(times), each = sites), lon = places[, 1L],
    lat = places[, 2L], x1 = rnorm(sites * times), x2 = rnorm(sites)
  )
  errors <- crossprod(root, matrix(rnorm(sites * times), sites))
  d$z <- 2 + 0.5 * d$x1 - 0.3 * d$x2 + state[d$month] + c(errors)
  d$z[runif(nrow(d)) < missing] <- NA
  d
}

# Poisson counts on a grid of neighbours, drawn from the model.
grid_counts <- function(rows, columns, times) {
  set.seed(1)
  adjacent <- spatial_weights(c(rows, columns), "rook", standardise = FALSE)
  sites <- nrow(adjacent)
  root <- chol(solve(0.6 * (diag(rowSums(adjacent)) - adjacent) + diag(0.4, sites)))
  series <- function(ar) c(arima.sim(list(ar = ar), times, sd = sqrt(1 - ar^2)))
  d <- data.frame(
    site = seq_len(sites), t = rep(seq_len(times), each = sites), share = runif(sites)
  )
  effects <- 0.5 * series(0.8)[d$t] + 0.4 * rnorm(sites) +
    0.8 * c(t(replicate(sites, series(0.7)) %*% root))
  d$y <- rpois(nrow(d), d$share * exp(1 + 0.5 * sinpi(d$t / 26) + effects))
  list(data = d, adjacent = adjacent)
}

station_case <- function(sites, times, missing = 0, initial_var = 1) {
  speed_case(
    sprintf("%.0f x %.0f, %.0f%% missing", sites, times, 100 * missing),
    function() station_data(sites, times, missing),
    function(d) stkalman_em(z ~ x1 + x2, d, distance = "euclidean", initial_var = initial_var),
    formula = z ~ x1 + x2, distance = "euclidean", sites = sites, times = times
  )
}

rain <- sqrt(precipitation) ~ tmin + tmax + I(elevation / 1000)
rain_fit <- function(d) stkalman_em(rain, d, distance = "greatcircle", initial_var = 1)

# The input is a table and a matrix of neighbours.
count_fit <- function(input) {
  stkalman_count(seasonal, input$data, ~site, ~t, neighbours = input$adjacent, dist = "poisson")
}

grid_case <- function(times) {
  speed_case(paste("50 x", times), function() grid_counts(5L, 10L, times), count_fit, times = times)
}

measles_counts <- function() {
  measles <- surveillance_data("measlesWeserEms")
  list(data = district_table(measles), adjacent = measles@neighbourhood == 1)
}

cases <- list(
  measurements = list(
    station_case(22, 366),
    speed_case(
      "colorado_rain", function() colorado_rain, rain_fit, formula = rain, distance = "greatcircle"
    )
  ),
  large_measurements = list(station_case(100, 1000), station_case(100, 1000, 0.05)),
  bootstrap = list(speed_case(
    "500 replicates of colorado_rain",
    function() rain_fit(colorado_rain),
    function(fit) suppressWarnings(boot_fit(fit, 500, seed = 1))
  )),
  measurement_scaling = Map(
    station_case, c(100, 100, 100, 500), c(1000, 4000, 16000, 3650), 0.05, list(NULL)
  ),
  counts = list(speed_case("measles, 17 x 104", measles_counts, count_fit), grid_case(200L)),
  influenza = list(
    speed_case("fluBYBW, 140 x 416", function() surveillance_data("fluBYBW"), district_fit)
  ),
  count_scaling = lapply(c(200L, 800L, 3200L), grid_case)
)
