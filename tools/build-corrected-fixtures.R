# Saves the kinds of fit whose results later releases correct, as the installed release makes them.
# Run from the package's root, once for each release. A release's file must never change.
library(tallyfit, warn.conflicts = FALSE)

of_version_1 <- function() {
  gapped <- data.frame(y = replace(c(discoveries), c(seq(5, 95, 5), 41, 42), NA))
  rain <- tallyfit::colorado_rain
  rain <- rain[rain$month < "1986-01-01" & rain$lat > 39, ]
  list(
    garma_gaps = garma_nb(y ~ 1, gapped, c(1, 0)),
    estimated_loadings = stkalman_em(
      sqrt(precipitation) ~ tmax, rain, distance = "greatcircle", loadings = 2
    )
  )
}

# Each with the means that it gave: of its rows, and of the next time.
of_version_2 <- function() {
  set.seed(1)
  shop <- data.frame(day = gl(7, 1, 140))
  busy <- exp(0.15 * c(arima.sim(list(ar = 0.8), 140)))
  shop$y <- rpois(140, c(20, 20, 20, 20, 25, 30, 0.3)[shop$day] * busy)
  closed_day <- ingarch(y ~ day, shop)

  areas <- expand.grid(area = 1:7, year = 1:12)
  areas$y <- rpois(84, exp(2 + sin(areas$area / 2) + rnorm(84, 0, 0.3)))
  pieces <- list(2, c(1, 3), c(2, 4), 3, 6, 5, 0)
  in_pieces <- stkalman_count(
    y ~ 1, areas, ~area, ~year, neighbours = pieces, dist = "poisson", effects = "field"
  )
  list(
    closed_day = list(
      fit = closed_day, fitted = fitted(closed_day), ahead = predict(closed_day, shop[1, ])
    ),
    in_pieces = list(
      fit = in_pieces, fitted = fitted(in_pieces), ahead = predict(in_pieces, n_ahead = 1)
    )
  )
}

version <- count_glm(deaths ~ 1, diphtheria)$format_version
file <- sprintf("tests/testthat/fixtures/corrected-v%d.rds", version)
if (file.exists(file)) stop(file, " exists already.", call. = FALSE)
saveRDS(list(of_version_1, of_version_2)[[version]](), file, compress = "xz")
