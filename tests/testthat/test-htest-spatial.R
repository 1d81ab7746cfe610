five <- list(2, c(1, 3), c(2, 5), 5, c(3, 4))

test_that("Moran's I has its definition's value, and Cliff and Ord's moments", {
  x <- c(3, 5, 8, 14, 11)
  w <- spatial_weights(five)
  z <- x - mean(x)
  observed <- sum(w * outer(z, z)) / sum(z^2)
  # Under normality, I is a ratio of quadratic forms, whose moments are traces.
  centred <- (diag(5) - 1 / 5) %*% (w + t(w)) %*% (diag(5) - 1 / 5) / 2
  mean <- sum(diag(centred)) / 4
  variance <- (2 * sum(centred^2) + sum(diag(centred))^2) / (4 * 6) - mean^2
  expect_near(
    moran_test(x, w)[c("estimate", "statistic")],
    c(observed, mean, variance, (observed - mean) / sqrt(variance))
  )
})

test_that("moran_test agrees with spdep", {
  skip_if_not_installed("spdep")
  x <- withr::with_seed(1, rexp(30) + rep(1:6, each = 5) / 4)
  neighbours <- spdep::cell2nb(6, 5)
  for (style in c("W", "B")) {
    listw <- spdep::nb2listw(neighbours, style = style)
    for (method in c("normality", "randomisation")) {
      theirs <- spdep::moran.test(x, listw, method == "randomisation", alternative = "two.sided")
      for (weights in list(listw, spatial_weights(neighbours, standardise = style == "W"))) {
        fields <- c("estimate", "statistic", "p.value")
        expect_near(moran_test(x, weights, method, "two.sided")[fields], theirs[fields], 1e-10)
      }
    }
  }
  permuted <- moran_test(x, listw, "permutation", permutations = 9999, seed = 1)
  expect_near(permuted$p.value, withr::with_seed(2, spdep::moran.mc(x, listw, 9999))$p.value, 0.02)
  expect_bad_input(moran_test(x[-1], listw), "30 places")
})

test_that("grid, polygon and point weights are what their names say", {
  for (package in c("sf", "spdep")) skip_if_not_installed(package)
  centre <- function(type) which(spatial_weights(c(3, 3), type)[5, ] > 0)
  expect_equal(
    lapply(c("rook", "bishop", "linear"), centre), list(c(2, 4, 6, 8), c(1, 3, 7, 9), c(2, 8))
  )
  expect_equal(rowSums(spatial_weights(c(3, 3), "queen", FALSE)), c(3, 5, 3, 5, 8, 5, 3, 5, 3))
  squares <- sf::st_make_grid(
    sf::st_as_sfc(sf::st_bbox(c(xmin = 0, ymin = 0, xmax = 2, ymax = 6))), n = c(4, 3)
  )
  centres <- unname(sf::st_coordinates(sf::st_centroid(squares)))
  for (type in c("rook", "bishop", "queen")) {
    expect_equal(spatial_weights(squares, type), spatial_weights(centres, type))
  }
  points <- withr::with_seed(1, matrix(runif(40), 20))
  expect_near(
    spatial_weights(points, "knn", k = 3),
    spdep::nb2mat(spdep::knn2nb(spdep::knearneigh(points, 3)))
  )
  inverse <- 1 / (as.matrix(dist(points)) + diag(Inf, 20))
  expect_near(spatial_weights(points, "inverse_distance"), inverse / rowSums(inverse))
  expect_bad_input(spatial_weights(points, "rook"), "regular grid")
  expect_bad_input(spatial_weights(list(2, 3)), "x\\[\\[2\\]\\]")
  expect_noted(spatial_weights(list(2, 1, NULL)), "input", "no neighbours, in row 3")
  expect_error(spatial_weights(c(100, 100)), class = "tallyfit_error_limit")
})

test_that("adf_test agrees with urca, for one series or per site", {
  x <- withr::with_seed(1, cumsum(rnorm(200)))
  for (type in c("none", "drift", "trend")) {
    theirs <- urca::ur.df(x, type, 3)
    expect_near(adf_test(x, type, 3)$statistic, theirs@teststat[1], 1e-12)
    expect_equal(adf_test(x, type, 3)$p.value < 0.1, theirs@teststat[1] < theirs@cval[1, "10pct"])
  }
  expect_near(
    adf_test(x, lags = 6, select = "BIC")$statistic, urca::ur.df(x, "drift", 6, "BIC")@teststat[1]
  )
  table <- expect_noted(
    adf_test(precipitation ~ 1, data = colorado_rain[5400:1, ], site = ~station, time = ~month),
    "input", "gaps"
  )
  whole <- table[table$n == 180, ][1, ]
  alone <- adf_test(colorado_rain$precipitation[colorado_rain$station == whole$site])
  expect_near(whole[c("statistic", "p.value")], alone[c("statistic", "p.value")])
  broken <- expect_noted(adf_test(replace(x, 20, NA)), "input", "longest")
  expect_equal(broken$statistic, adf_test(x[21:200])$statistic)
  expect_bad_input(adf_test(1:5), "too short")
})

test_that("adf_test ignores a series' level, and refuses one with nothing to test", {
  x <- withr::with_seed(1, cumsum(rnorm(100)))
  expect_near(adf_test(x + 1e8, "trend")$statistic, urca::ur.df(x, "trend", 4)@teststat[1])
  for (exact in list(c(rep(0, 30), 1), rep(c(1, 2, 5), 15), 1:30, rep(2, 30))) {
    for (type in c("drift", "trend")) expect_bad_input(adf_test(exact, type), "nothing to test")
  }
  expect_equal(is.na(adf_test(cbind(x[1:31], c(3, rep(0, 30))))$p.value), c(FALSE, TRUE))
})

test_that("moran_test matches the names of a listw, and says when it cannot", {
  skip_if_not_installed("spdep")
  w <- spatial_weights(list(a = "b", b = c("a", "c"), c = c("b", "e"), d = "e", e = c("c", "d")))
  x <- c(c = 8, a = 3, e = 11, b = 5, d = 14)
  expect_near(
    moran_test(x, spdep::mat2listw(w, style = "W"))$estimate,
    moran_test(unname(x[letters[1:5]]), w)$estimate
  )
  expect_noted(moran_test(setNames(x, c("C", names(x)[-1])), w), "input", "lacks \"c\"")
  expect_bad_input(moran_test(c(1:8, NA), spatial_weights(c(3, 3))), "NA at position 9")
})

test_that("moran_test matches names by value, and says when they may be row numbers", {
  w <- spatial_weights(five)
  x <- c(3, 5, 8, 14, 11)
  right <- moran_test(x, w)$estimate
  mixed <- c(3, 1, 5, 2, 4)
  coded <- spatial_weights(setNames(five, sprintf("%07d", 1e5 * 1:5)))
  expect_near(expect_silent(moran_test(setNames(x, 1e5 * 1:5)[mixed], coded))$estimate, right)
  expect_silent(moran_test(setNames(x, 1:5), w))
  stale <- expect_noted(moran_test(setNames(x, mixed), w), "input", "row numbers.*unname\\(x\\)")
  expect_near(stale$estimate, right)
})

test_that("moran_test sends a map to spatial_weights()", {
  expect_bad_input(moran_test(1:5, five), "spatial_weights")
  expect_bad_input(moran_test(1:5, data.frame(from = 1:4, to = 2:5)), "spatial_weights")
  expect_bad_input(moran_test(1:5, matrix("a", 5, 5)), "square matrix")
  skip_if_not_installed("sf")
  expect_bad_input(moran_test(1:9, polygon_table()[1:9, ]), "is a map \\(sf\\).*spatial_weights")
})

test_that("an edge list gives the weights of the same list of neighbours", {
  right <- spatial_weights(five)
  edges <- data.frame(from = c(1, 3, 3, 4), to = c(2, 2, 5, 5))
  both_ways <- rbind(edges, setNames(edges, c("to", "from")))
  lettered <- cbind(letters[edges$from], letters[edges$to])
  for (form in list(edges, edges[2:1], as.matrix(edges), both_ways, lettered)) {
    expect_near(expect_silent(spatial_weights(form)), right)
  }
  weighted <- spatial_weights(cbind(edges, weight = 1:4), standardise = FALSE)
  expect_equal(weighted[3, ], c(`1` = 0, `2` = 2, `3` = 0, `4` = 0, `5` = 3))
  expect_noted(spatial_weights(rbind(edges, 6)), "input", "no neighbours, in row 6")
  expect_noted(spatial_weights(edges, "rook"), "input", "`type` has no effect")
  expect_noted(spatial_weights(unname(as.matrix(both_ways))), "input", "looks like pairs")
  expect_bad_input(spatial_weights(cbind(edges, km = 1:4)), "edge list.*`km`")
})

test_that("the numbers in a list of neighbours are its names if they cannot be positions", {
  coded <- setNames(lapply(five, `+`, 1000), 1001:1005)
  expect_near(spatial_weights(coded), spatial_weights(five))
  expect_noted(spatial_weights(list(`2` = 3, `1` = 4, `3` = 2, `4` = 1)), "input", "as positions")
})

test_that("polygons may be empty, or repeat a vertex", {
  for (package in c("sf", "spdep")) skip_if_not_installed(package)
  squares <- sf::st_geometry(polygon_table()[1:9, ])
  stuttering <- lapply(squares, function(x) sf::st_polygon(list(x[[1]][rep(1:5, each = 2), ])))
  for (type in c("queen", "rook")) {
    expect_equal(
      spatial_weights(sf::st_sfc(stuttering, crs = 4326), type), spatial_weights(c(3, 3), type)
    )
  }
  lines <- sf::st_cast(squares, "LINESTRING")
  expect_bad_input(spatial_weights(lines), "LINESTRING in rows 1, 2")
  squares[[5]] <- sf::st_polygon()
  holed <- expect_noted(spatial_weights(squares, standardise = FALSE), "input", "in row 5")
  expect_equal(holed[-5, -5], spatial_weights(c(3, 3), standardise = FALSE)[-5, -5])
})
