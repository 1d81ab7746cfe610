# Groups, clusters, folds and a factor's levels under other labels, with the rows in another order.
# Nothing changes, or a condition says why. test-generated-map-ids.R does the same for maps.
#
# A new way to write ids goes into `spellings`, and a new use of them into `id_uses`.

# Each kind has functions that write the whole numbers `k` as the same ids, stored in different
# ways.
spellings <- list(
  numbers = list(
    function(k) k * 100000L, function(k) k * 1e5, function(k) factor(k * 1e5),
    function(k) sprintf("%08d", k * 100000L), function(k) factor(sprintf("%08d", k * 100000L))
  ),
  towns = list(
    function(k) paste0("Z\u00fcrich ", k), function(k) factor(paste0("Z\u00fcrich ", k)),
    function(k) iconv(paste0("Z\u00fcrich ", k), "UTF-8", "latin1"),
    function(k) `Encoding<-`(paste0("Z\u00fcrich ", k), "unknown")
  ),
  dates = list(
    function(k) .Date(18000 + k), function(k) format(.Date(18000 + k)),
    function(k) factor(.Date(18000 + k))
  ),
  pairs = list(function(k) paste(k %/% 4, k %% 4), function(k) factor(paste(k %/% 4, k %% 4)))
)

# What each use gives for the table `d`, and for `new` rows.
id_uses <- list(
  groups = function(d, new) predict(count_glm(y ~ x + (1 | id), d), new),
  nested = function(d, new) predict(count_glm(y ~ x + (1 | id:half), d), new),
  levels = function(d, new) predict(count_glm(y ~ x + factor(id), d), new),
  folds = function(d, new) unlist(cross_validate(count_glm(y ~ x, d), folds = ~id)$scores[-1])
)

test_that("other labels and another order change nothing", {
  for (seed in stress_seeds(40)) {
    withr::local_seed(seed)
    d <- data.frame(id = rep(1:12, each = 8), half = 1:2, x = rnorm(96))
    d$y <- 1 + rpois(96, exp(1.5 + d$x / 3 + rnorm(12)[d$id]))
    new <- unnamed_rows(d, sample(96, 5))
    use <- id_uses[[seed %% length(id_uses) + 1]]
    kind <- sample(spellings, 1)[[1]]
    numbers <- sample(12)
    respelt <- function(d) replace(d, "id", list(sample(kind, 1)[[1]](numbers[d$id])))
    expect_equal(
      use(respelt(d[sample(96), ]), respelt(new)), use(d, new), tolerance = 1e-5, info = seed
    )
  }
})

test_that("an id with a slip in it is never silently another group", {
  slips <- list(function(x) paste0(x, " "), toupper, function(x) sub(" ", "\u00a0", x))
  for (seed in stress_seeds(9)) {
    withr::local_seed(seed)
    d <- data.frame(id = paste("North Vale", rep(1:12, each = 8)), half = 1:2, x = rnorm(96))
    d$y <- 1 + rpois(96, exp(1.5 + rep(rnorm(12), each = 8)))
    row <- sample(96, 1)
    d$id[row] <- sample(slips, 1)[[1]](d$id[row])
    use <- id_uses[[seed %% length(id_uses) + 1]]
    expect_noted(use(d, d[1, ]), "input", "differ only in")
  }
})
