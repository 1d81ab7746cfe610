d <- transform(latent_table(3, 12, 2), name = letters[site])
adjacent <- `dimnames<-`(rook_matrix(d[1:9, ]), list(letters[1:9], letters[1:9]))
with_map <- function(neighbours, data = d, site = ~name, ...) {
  stkalman_count(
    y ~ x, data, site, ~t, neighbours = neighbours, dist = "poisson", effects = "field", ...
  )
}
fit <- with_map(adjacent)

test_that("a map means the same in any form and order", {
  mixed <- c(4, 9, 1, 7, 2, 8, 5, 3, 6)
  listed <- apply(adjacent == 1, 1, function(row) names(which(row)))
  forms <- list(
    adjacent[mixed, mixed], adjacent[mixed, ], adjacent == 1, as.data.frame(adjacent),
    listed[mixed],
    spatial_weights(listed), adjacent * upper.tri(adjacent)
  )
  for (form in forms) expect_near(logLik(expect_silent(with_map(form))), logLik(fit))
  expect_near(logLik(expect_silent(with_map(unname(adjacent), site = ~site))), logLik(fit))
  expect_message(same <- with_map(unname(adjacent)), "no names.*sorted sites")
  expect_near(logLik(same), logLik(fit))
  expect_noted(with_map(unname(adjacent), d[rev(seq_len(nrow(d))), ]), "input", "no names")

  skip_if_not_installed("spdep")
  long <- polygon_table(d)
  map <- long[mixed, "site"]
  queen <- with_map(c(3, 3), site = ~site)
  nb <- spdep::poly2nb(map, row.names = map$site)
  nb <- structure(nb, region.id = map$site)
  for (form in list(map, nb, spdep::nb2listw(nb))) {
    expect_near(logLik(with_map(form)), logLik(queen))
  }
  numbered <- sf::st_sf(number = mixed, geometry = sf::st_geometry(map))
  expect_message(by_column <- with_map(numbered, site = ~site), "matched to the column `number`")
  expect_near(logLik(by_column), logLik(queen))
  expect_bad_input(with_map(cbind(numbered, row = 1:9), site = ~site), "`number`, `row`")
  expect_message(with_map(c(3, 3), d[rev(seq_len(nrow(d))), ], ~site), "site 1 is its first")
  from_data <- with_map(NULL, long)
  expect_near(logLik(from_data), logLik(queen))
  expect_equal(from_data$outlines, with_map(map)$outlines)
  expect_near(predict(from_data, long[1:3, ]), fitted(from_data)[1:3])
  drawn <- on_null_device(plot(from_data, "map", time = 4))
  risk <- predict(from_data, d[d$t == 4, ], "risk", interval = "confidence")
  expect_near(drawn[c("fit", "lwr")], c(sqrt(risk$lwr * risk$upr), risk$lwr))
})

test_that("islands and a map in two pieces fit", {
  apart <- adjacent
  apart[1, ] <- apart[, 1] <- 0
  apart[7:9, 1:6] <- apart[1:6, 7:9] <- 0
  pieces <- expect_silent(with_map(apart))
  expect_near(field_correlation(pieces)[1, -1], 0)
  expect_near(field_correlation(pieces)[7:9, 1:6], 0)
})

test_that("names that differ between the data and the map are named", {
  expect_bad_input(
    with_map(adjacent, transform(d, name = sub("c", "Sea", name))), "\"Sea\".*That has \"c\""
  )
  expect_bad_input(with_map(unname(adjacent[-1, -1])), "8 places without names.*9 sites")
  expect_bad_input(with_map(adjacent * 0), "no site has a neighbour")
  expect_bad_input(with_map(adjacent + diag(9)), "`neighbours` must be a square matrix")
  expect_bad_input(with_map(list(a = "z")), "`neighbours\\[\\[1")
  expect_bad_input(predict(fit, transform(d, name = "z")), "\"z\", which is not on the map")
})

test_that("an area without rows stays on the map, as one whose counts are missing", {
  expect_message(absent <- with_map(adjacent, d[d$name != "e", ]), "no rows for \"e\"")
  blank <- with_map(adjacent, transform(d, y = replace(y, name == "e", NA)))
  expect_near(c(logLik(absent), predict(absent, d)), c(logLik(blank), fitted(blank)), 1e-5)
  expect_equal(nrow(cross_validate(absent, refit = FALSE)$by_site), 8)
  expect_equal(backtest(absent, 2)$scores$n, rep(16, 3))
})

test_that("a fit whose data and map are gone is updated from its own copy", {
  lost <- (function(gone, map) {
    stkalman_count(
      y ~ x + t, gone, ~name, ~t, neighbours = map, dist = "poisson", effects = "field"
    )
  })(d, adjacent)
  expect_near(logLik(update(lost, . ~ . - t)), logLik(fit))
})

test_that("an edge list, or a matrix with a column of ids, is the same map", {
  pairs <- unname(which(adjacent == 1 & upper.tri(adjacent), arr.ind = TRUE))
  edges <- data.frame(from = letters[pairs[, 1]], to = letters[pairs[, 2]])
  mixed <- c(4, 9, 1, 7, 2, 8, 5, 3, 6)
  table <- data.frame(area = letters[mixed], adjacent[mixed, ], row.names = NULL)
  for (form in list(edges, unname(as.matrix(edges)), table)) {
    expect_equal(expect_silent(with_map(form))$neighbours, fit$neighbours)
  }
  # As read.csv() gives it, with the columns X01 to X09.
  coded <- setNames(table, c("id", sprintf("X%02d", 1:9)))
  coded$id <- sprintf("%02d", mixed)
  for (form in list(data.frame(from = pairs[, 1], to = pairs[, 2]), pairs)) {
    expect_equal(expect_silent(with_map(form, site = ~site))$neighbours, fit$neighbours)
  }
  expect_equal(with_map(coded, site = ~site)$neighbours, fit$neighbours)
  expect_message(apart <- with_map(edges[edges$from != "a", ]), "\"a\", so each is .* an island")
  expect_equal(apart$neighbours, fit$neighbours[fit$neighbours[, 1] != 1, ])
  expect_bad_input(with_map(edges, transform(d, name = sub("c", "C", name))), "\"C\".*\"c\"")
  expect_bad_input(with_map(cbind(table, note = "a")), "`neighbours` must be a square matrix")
})

test_that("row names left from a sort get a warning, whose advice settles it", {
  for (package in c("sf", "spdep")) skip_if_not_installed(package)
  mixed <- c(4, 9, 1, 7, 2, 8, 5, 3, 6)
  map <- polygon_table(d)[mixed, "site"]
  rownames(map) <- NULL
  map <- map[order(map$site), ]
  right <- with_map(c(3, 3), site = ~site)$neighbours
  nb <- spdep::poly2nb(map)
  numbered <- function(neighbours) {
    allowing(with_map(neighbours, site = ~site), c("boundary", "approximation"))
  }
  map$site <- NULL
  rownames(map) <- attr(nb, "region.id")
  for (neighbours in list(nb, spdep::nb2listw(nb), spdep::nb2mat(nb), map)) {
    advice <- tryCatch(numbered(neighbours), tallyfit_warning_input = conditionMessage)
    expect_match(advice, "may be row names", info = class(neighbours)[1])
    eval(str2lang(sub(".*remove the names: `([^`]*)`.*", "\\1", advice)))
    expect_equal(expect_silent(numbered(neighbours))$neighbours, right)
  }
})

test_that("codes match without their zeros, and position is no silent fallback", {
  for (package in c("sf", "spdep")) skip_if_not_installed(package)
  mixed <- c(4, 9, 1, 7, 2, 8, 5, 3, 6)
  squares <- sf::st_geometry(polygon_table(d))[mixed]
  map <- sf::st_sf(GEOID = sprintf("%05d", 1000 + mixed), geometry = squares)
  d$code <- 1000 + d$site
  right <- with_map(c(3, 3), site = ~site)$neighbours
  expect_equal(expect_silent(with_map(map, d, ~code))$neighbours, right)
  expect_bad_input(with_map(map, d, ~ I(code + 1)), "\"1010\".*That has \"01001\"")
  expect_noted(
    with_map(map, d, ~ I(code + 100)), "input", "No column of `neighbours` \\(`GEOID`\\)",
    also = "boundary"
  )
  expect_message(fewer <- with_map(map, d[d$site != 5, ], ~code), "no rows for \"01005\"")
  expect_equal(fewer$sites, 1000 + c(1:4, 6:9, 5))
})

test_that("an area whose polygon is empty is named, and is an island", {
  for (package in c("sf", "spdep")) skip_if_not_installed(package)
  map <- polygon_table(d)[1:9, "site"]
  map$geometry[[1]] <- sf::st_polygon()
  holed <- expect_noted(with_map(map), "input", "polygon of \"a\" is empty")
  queen <- with_map(c(3, 3), site = ~site)$neighbours
  expect_equal(holed$neighbours, queen[queen[, 1] != 1, ])
  expect_equal(nrow(on_null_device(plot(holed, "map"))), 9)
})

test_that("forecasts cover the areas that fitted values do", {
  some <- d[d$site <= 6, ]
  expect_message(
    part <- stkalman_count(
      y ~ 1, some, ~name, ~t, neighbours = adjacent, dist = "poisson", effects = "site"
    ),
    "no rows for"
  )
  ahead <- data.frame(name = letters[1:6], t = 13)
  expect_near(predict(part, n_ahead = 1), predict(part, ahead))
  expect_near(predict(part, n_ahead = 1, total = TRUE), sum(predict(part, ahead)))
})

# The pairs of neighbours that a fit to `data` finds in a map.
pairs_in <- function(neighbours, site = ~site, data = d) {
  allowing(with_map(neighbours, data, site), c("boundary", "approximation"))$neighbours
}

test_that("a map's ids outlast spatial_weights()", {
  for (package in c("sf", "spdep")) skip_if_not_installed(package)
  mixed <- c(4, 9, 1, 7, 2, 8, 5, 3, 6)
  squares <- sf::st_geometry(polygon_table(d))[mixed]
  nb <- spdep::poly2nb(squares, queen = FALSE)
  rook <- function(...) spatial_weights(sf::st_sf(..., geometry = squares), "rook")
  centres <- sf::st_centroid(squares)
  points <- function(...) spatial_weights(sf::st_sf(..., geometry = centres), "rook")
  expect_equal(expect_silent(pairs_in(rook(row = 1:9, site = mixed))), fit$neighbours)
  expect_equal(expect_silent(pairs_in(points(site = mixed))), fit$neighbours)
  lettered <- list(
    rook(key = letters[mixed], people = 100 * 1:9), points(key = letters[mixed]),
    spatial_weights(structure(nb, region.id = letters[mixed]))
  )
  x <- setNames(c(1, 2, 4, 3, 5, 7, 6, 9, 8), letters[1:9])
  in_order <- moran_test(x, adjacent / rowSums(adjacent))$statistic
  for (weights in lettered) {
    expect_equal(expect_silent(pairs_in(weights, ~name)), fit$neighbours)
    expect_near(expect_silent(moran_test(x, weights))$statistic, in_order)
  }

  # Numbered sites are the rows, whatever else the places are called.
  as_rows <- pairs_in(unname(adjacent[mixed, mixed]))
  for (weights in c(lettered, list(rook(row = mixed, site = 1:9)))) {
    expect_equal(expect_silent(pairs_in(weights)), as_rows)
  }
  expect_null(attr(spatial_weights(nb), "ids"))
  expect_named(attr(lettered[[1]], "ids"), c("key", "people", "row.names"))

  permuted <- list(
    rook(key = mixed), points(key = mixed), spatial_weights(structure(nb, region.id = mixed))
  )
  for (weights in permuted) {
    expect_equal(expect_noted(pairs_in(weights), "input", "count the rows"), as_rows)
    advice <- tryCatch(pairs_in(weights), tallyfit_warning_input = conditionMessage)
    follow <- function(lead) {
      neighbours <- weights
      eval(str2expression(sub(paste0(".*", lead, ", use `([^`]*)`.*"), "\\1", advice)))
      expect_silent(pairs_in(neighbours))
    }
    expect_equal(follow("are the sites"), fit$neighbours)
    expect_equal(follow("If not"), as_rows)
  }
})

test_that("named sites against shapes without names get a warning, and numbered ones do not", {
  for (package in c("sf", "spdep")) skip_if_not_installed(package)
  squares <- sf::st_geometry(polygon_table(d))[1:9]
  nb <- spdep::poly2nb(squares)
  right <- pairs_in(c(3, 3))
  for (map in list(squares, nb, spdep::nb2listw(nb), sf::st_touches(squares))) {
    expect_equal(expect_noted(pairs_in(map, ~name), "input", "sorted sites"), right)
    expect_equal(expect_silent(pairs_in(map)), right)
  }
  expect_no_warning(expect_message(pairs_in(nb, ~ I(site - 1)), "sorted sites"))
})

test_that("spdep's table of pairs has positions, which its ids name", {
  for (package in c("sf", "spdep")) skip_if_not_installed(package)
  mixed <- c(4, 9, 1, 7, 2, 8, 5, 3, 6)
  nb <- spdep::poly2nb(sf::st_geometry(polygon_table(d))[mixed], queen = FALSE)
  table <- function(ids) spdep::listw2sn(spdep::nb2listw(structure(nb, region.id = ids)))
  expect_equal(expect_silent(pairs_in(table(letters[mixed]), ~name)), fit$neighbours)
  expect_equal(expect_noted(pairs_in(table(mixed)), "input", "may be row names"), fit$neighbours)
})

test_that("the headers that R gives to a matrix without names are no names", {
  plain <- unname(adjacent)
  for (table in list(as.data.frame(plain), data.frame(plain))) {
    expect_equal(expect_silent(pairs_in(table)), fit$neighbours)
  }
  expect_equal(expect_silent(pairs_in(data.frame(plain), ~ paste0("X", site))), fit$neighbours)
  expect_bad_input(pairs_in(data.frame(plain), ~ paste0("X", site + 1)), "\"X10\"")
})
