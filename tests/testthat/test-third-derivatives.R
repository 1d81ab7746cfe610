# The third derivatives of the observation model.

all_parts <- list(count = TRUE, zero = TRUE, dispersion = TRUE)

third_derivatives <- function(case, y, at, wanted = all_parts, differenced = FALSE) {
  third_derivatives_cpp(as.list(case), as.double(y), at, wanted, differenced)
}

# Each row's log-likelihood, from the definitions.
plain_rows <- function(case, y, at) {
  inverse <- binomial(case$link)$linkinv
  if (case$zeros == "binary") return(dbinom(pmin(y, 1), 1, inverse(at$count), log = TRUE))
  mass <- plain_mass(case$dist, c(0, y), exp(at$count), exp(at$dispersion))
  zero <- mass[1]
  log(switch(case$zeros,
    plain = mass[-1],
    truncated = mass[-1] / (1 - zero),
    censored = ifelse(y == 0, zero, 1 - zero),
    inflated = inverse(at$zero) * (y == 0) + (1 - inverse(at$zero)) * mass[-1]
  ))
}

# The derivative of f in each of `parts` in turn: central differences, extrapolated once.
differenced <- function(f, at, parts, step = 0.02) {
  central <- function(at, parts, step) {
    if (length(parts) == 0L) return(f(at))
    moved <- function(by) replace(at, parts[1], list(at[[parts[1]]] + by))
    (central(moved(step), parts[-1], step) - central(moved(-step), parts[-1], step)) / (2 * step)
  }
  (4 * central(at, parts, step / 2) - central(at, parts, step)) / 3
}

count_dists <- c("poisson", "negbin", "geometric", "negbin1", "compois")
links <- c("logit", "probit", "cloglog", "cauchit")
third_cases <- rbind(
  expand.grid(dist = count_dists, zeros = c("plain", "truncated", "censored"), link = "logit"),
  expand.grid(dist = count_dists, zeros = "inflated", link = links),
  expand.grid(dist = "poisson", zeros = "binary", link = links)
)
third_cases[] <- lapply(third_cases, as.character)

test_that("they equal those of the definitions, for every distribution, mechanism and link", {
  skip_on_cran()
  y <- c(0, 1, 2, 7)
  at <- list(count = 0.6, zero = -0.4, dispersion = -0.5)
  for (case in split(third_cases, seq_len(nrow(third_cases)))) {
    ours <- third_derivatives(case, y, list(
      count = rep(at$count, 4), zero = rep(at$zero, 4), dispersion = at$dispersion
    ))
    own <- at
    if (case$dist == "geometric") {
      case$dist <- "negbin"
      own$dispersion <- 0
    }
    for (name in names(ours)) {
      parts <- strsplit(name, ":")[[1]]
      expected <- if (is.unsorted(parts)) {
        ours[[paste(sort(parts), collapse = ":")]]
      } else {
        differenced(function(at) plain_rows(case, y, at), own, parts)
      }
      expect_near(ours[[name]], expected, 1e-5)
    }
  }
})

test_that("they are the slopes of the second derivatives, far into the tails", {
  grid <- expand.grid(
    y = c(0, 1, 127, 128, 3000), count = c(-25, -3, 2, 8), zero = c(-40, -3, 2.5),
    dispersion = c(-3, 0.1, 3)
  )
  at <- as.list(grid[-1])
  for (case in split(third_cases, seq_len(nrow(third_cases)))) {
    ours <- third_derivatives(case, grid$y, at)
    for (name in grep("^(\\w+):\\1:", names(ours), value = TRUE)) {
      parts <- strsplit(name, ":")[[1]]
      curvature <- function(at) {
        terms <- row_derivatives_cpp(as.list(case), grid$y, at, FALSE, engine_settings())
        terms[[parts[1]]]$curvature
      }
      expected <- differenced(curvature, at, parts[3], 1e-3)
      scale <- 1 + abs(expected) + abs(curvature(at))
      expect_lt(max(abs(ours[[name]] - expected) / scale), 1e-5, label = toString(c(case, name)))
    }
  }
})

test_that("those that are wanted do not depend on what else is", {
  y <- c(0, 0, 3, 200)
  at <- list(count = c(-400, 1, 2, 400), zero = c(1, -1, 0, 2), dispersion = -1)
  subsets <- expand.grid(count = 0:1, zero = 0:1, dispersion = 0:1)[-1, ]
  cases <- third_cases[third_cases$link == "logit" & third_cases$dist != "compois", ]
  for (case in split(cases, seq_len(nrow(cases)))) {
    whole <- third_derivatives(case, y, at)
    expect_true(all(is.finite(unlist(whole))))
    for (wanted in split(subsets, seq_len(nrow(subsets)))) {
      some <- third_derivatives(case, y, at, as.list(wanted))
      expect_equal(unlist(some), unlist(whole[names(some)]))
    }
  }
})

test_that("the negative binomial's keep their digits near the Poisson, and at counts of 1e9", {
  case <- list(dist = "negbin", zeros = "plain", link = "logit")
  y <- c(0, 4, 300, 1e9)
  mu <- c(2, 1, 250, 1e9 + 1e5)
  # To first order in alpha, the log mass is the Poisson's plus alpha ((y - mu)^2 - y) / 2.
  alpha <- 1e-9 / pmax(y, 1)
  ours <- third_derivatives(case, y, list(count = log(mu), dispersion = log(alpha)))
  expect_near(ours$`count:count:count` / -mu, 1, 1e-7)
  expect_near(ours$`count:count:dispersion` / (alpha * mu * (2 * mu - y)), 1, 1e-7)
  expect_near(ours$`dispersion:dispersion:count` / (alpha * mu * (mu - y)), 1, 1e-7)
  expect_near(ours$`dispersion:dispersion:dispersion` / (alpha * ((y - mu)^2 - y) / 2), 1, 1e-4)
})

test_that("a distribution's default, by differences, agrees with the closed forms", {
  y <- c(0, 1, 9, 400)
  at <- list(count = c(-1, 1, 2, 6), dispersion = c(-2, 0.5, -0.3, 1))
  for (dist in c("negbin", "negbin1", "compois")) {
    case <- list(dist = dist, zeros = "plain", link = "logit")
    expect_equal(
      third_derivatives(case, y, at, differenced = TRUE), third_derivatives(case, y, at),
      tolerance = 1e-6
    )
  }
})
