# However the sites and the areas of a map are labelled and ordered, and in whichever form the map
# comes, the fit is the same, or a condition says why not.

towns <- c(
  "Z\u00fcrich", "Gen\u00e8ve", "\u00c5re", "North Vale", "C\u00f3rdoba", "zug", "Bern", "St. Ives"
)

unmarked <- function(text) {
  Encoding(text) <- "unknown"
  text
}

# For each kind of id, the ways of writing those of the areas `k`, which all mean the same.
spellings <- list(
  text = list(
    function(k) towns[k], function(k) unmarked(towns[k]),
    function(k) iconv(towns[k], "UTF-8", "latin1"), function(k) factor(towns[k], rev(towns))
  ),
  large = list(
    function(k) k * 1e5, function(k) k * 100000L, function(k) factor(k * 1e5),
    function(k) sprintf("%07d", k * 100000L)
  ),
  code = list(
    function(k) 995L + k, function(k) 995 + k, function(k) sprintf("%05d", 995L + k),
    function(k) factor(sprintf("%05d", 995L + k))
  ),
  count = list(function(k) k, as.double, as.character, function(k) sprintf("%02d", k)),
  date = list(
    function(k) as.Date("2020-02-25") + k, function(k) format(as.Date("2020-02-25") + k)
  )
)

# Eight squares in an outline without symmetry.
cells <- data.frame(east = c(1, 2, 3, 4, 1, 2, 1, 4), north = c(1, 1, 1, 1, 2, 2, 3, 2))
touching <- unname(as.matrix(dist(cells, "maximum")) == 1)

# The map of the `areas` in that order, which have the `ids`.
map_forms <- list(
  matrix = function(areas, ids) {
    matrix(touching[areas, areas], 8, dimnames = list(as.character(ids), as.character(ids)))
  },
  table = function(areas, ids) data.frame(id = ids, touching[areas, areas] + 0),
  names = function(areas, ids) {
    setNames(lapply(areas, function(k) as.character(ids[touching[k, areas]])), ids)
  },
  edges = function(areas, ids) {
    pairs <- which(touching[areas, areas] & upper.tri(touching), arr.ind = TRUE)
    data.frame(from = ids[pairs[, 1]], to = ids[pairs[, 2]])
  },
  polygons = function(areas, ids) {
    sf::st_sf(key = ids, geometry = sf::st_geometry(polygon_table(cbind(cells, site = 1)))[areas])
  },
  nb = function(areas, ids) {
    structure(spdep::poly2nb(map_forms$polygons(areas, ids)), region.id = ids)
  },
  listw = function(areas, ids) spdep::nb2listw(map_forms$nb(areas, ids)),
  unnamed = function(areas, ids) touching[areas, areas]
)

counts <- withr::with_seed(1, {
  table <- data.frame(area = 1:8, t = rep(1:4, each = 8))
  transform(table, y = rpois(32, exp(2 + 0.4 * cells$east - 0.3 * cells$north)))
})

# At fixed values, so that only the map can change the result.
fit_on <- function(data, map) {
  allowing(
    stkalman_count(
      y ~ 1, data, ~id, ~t, neighbours = map, dist = "poisson", effects = "field",
      start = c(2.5, 0.5, 0.7, 0.8), control = list(maxit = 0)
    ),
    "convergence"
  )
}

answers <- function(fit, new) allowing(unname(c(logLik(fit), predict(fit, new))), "convergence")

# The `value` of the code, NULL if it failed, and what it `said` of its input.
with_conditions <- function(code) {
  said <- character()
  hear <- function(condition) {
    said <<- c(said, conditionMessage(condition))
    tryInvokeRestart("muffleWarning")
    tryInvokeRestart("muffleMessage")
  }
  value <- tryCatch(
    withCallingHandlers(code, tallyfit_warning_input = hear, tallyfit_message = hear),
    error = function(e) {
      said <<- c(said, conditionMessage(e))
      NULL
    }
  )
  list(value = value, said = said)
}

test_that("no labelling, order or form of a map changes the fit in silence", {
  skip_on_cran()
  for (package in c("sf", "spdep")) skip_if_not_installed(package)
  plain <- transform(counts, id = area)
  right <- answers(fit_on(plain, touching), plain)
  for (seed in stress_seeds(120)) {
    withr::local_seed(seed)
    kind <- names(spellings)[seed %% length(spellings) + 1]
    form <- names(map_forms)[seed %% length(map_forms) + 1]
    spell <- sample(spellings[[kind]], 3, replace = TRUE)
    labels <- sample(8)
    areas <- sample(8)
    data <- counts[sample(32), ]
    data$id <- spell[[1]](labels[data$area])
    map <- map_forms[[form]](areas, spell[[2]](labels[areas]))
    result <- with_conditions(fit_on(data, map))
    case <- paste("Seed", seed, "with", kind, "ids and the map as", form)
    if (form == "unnamed") {
      expect_match(c(result$said, "nothing")[1], "no names", info = case)
      next
    }
    # Only names that permute the row numbers leave room for doubt.
    doubts <- kind == "count" & grepl("may be row names|not to its rows", result$said)
    expect_equal(result$said[!doubts], character(), info = case)
    if (is.null(result$value)) next
    new <- data.frame(id = spell[[3]](labels[counts$area]), t = counts$t)
    same <- with_conditions(answers(result$value, new))
    expect_equal(same, list(value = right, said = character()), tolerance = 1e-6, info = case)
  }
})
