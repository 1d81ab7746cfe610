#' Moran's I test for spatial autocorrelation
#'
#' The variance of I is taken under normality, or over all relabellings of the places
#' (`"randomisation"`); `"permutation"` draws such relabellings. Places without neighbours are left
#' out of the count of places, as in spdep.
#'
#' @inheritParams residuals.tallyfit
#' @param x A numeric vector with a value for each place. If both it and the weights have names,
#'   they are matched by them. If the names are only row numbers, `x` is taken in its own order,
#'   with a warning if the weights' names are in another order.
#' @param weights A square matrix, as from [spatial_weights()], or an spdep `listw`.
#' @param method A string: how the p-value is found.
#' @param alternative A string: `"greater"` is for neighbours being alike.
#' @param permutations A whole number of relabellings, at most 1e7.
#'
#' @return An object of class `htest`. `statistic` is z, and `estimate` has I with its expectation
#'   and variance.
#' @examples
#' weights <- spatial_weights(list(2, c(1, 3), c(2, 5), 5, c(3, 4)))
#' moran_test(c(3, 5, 8, 14, 11), weights)
#' @export
moran_test <- function(x, weights, method = c("normality", "randomisation", "permutation"),
                       alternative = c("greater", "less", "two.sided"), permutations = 999,
                       seed = NULL) {
  name <- deparse1(substitute(x))
  method <- check_choice(method)
  alternative <- check_choice(alternative)
  given <- names_where(permutations = !missing(permutations), seed = !is.null(seed))
  if (method != "permutation") warn_unused(given, "unless `method = \"permutation\"`")
  check_not_a_map(weights)
  ids <- kept_ids_named(weights, names(x))
  weights <- check_weights_matrix(weights)
  x <- in_order_of(x, ids %||% rownames(weights))
  if (!is_finite_numeric(x, nrow(weights)) || length(x) < 4L || sd(x) == 0) {
    places <- nrow(weights)
    needed <- paste("a finite value for each of the", places, "places (4 or more), not all equal")
    abort_argument("x", needed, x)
  }

  z <- as.double(x - mean(x))
  n <- sum(rowSums(weights) > 0)
  moran <- function(z) n / sum(weights) * sum(z * weights %*% z) / sum(z^2)
  observed <- moran(z)
  if (method == "permutation") {
    permutations <- check_size(check_whole(permutations, 2L), "permutations", 1e7)
    drawn <- with_seed(seed, replicate(permutations, moran(sample(z))))
    expectation <- mean(drawn)
    variance <- var(drawn)
  } else {
    expectation <- -1 / (n - 1)
    variance <- moran_variance(weights, z, n, method)
  }
  if (!isTRUE(variance > least_moran_variance)) {
    abort_input("Moran's I cannot vary under these `weights`.")
  }

  statistic <- (observed - expectation) / sqrt(variance)
  if (method == "permutation") {
    below <- (1 + sum(drawn <= observed + tied_moran_tolerance)) / (1 + permutations)
    above <- (1 + sum(drawn >= observed - tied_moran_tolerance)) / (1 + permutations)
  } else {
    below <- pnorm(statistic)
    above <- pnorm(-statistic)
  }
  new_htest(
    name, paste("Moran's I test under", method), c(z = statistic),
    sided_p_value(below, above, alternative),
    estimate = c(I = observed, expectation = expectation, variance = variance),
    alternative = alternative
  )
}

# I is of the order of 1, so a variance or a difference under these is only rounding.
least_moran_variance <- 1e-14
tied_moran_tolerance <- 1e-12

# The test depends on the rule and the scaling that make a map into weights, so the user picks them.
check_not_a_map <- function(weights) {
  listed <- is_place_list(weights) && !inherits(weights, "sgbp")
  if (listed || inherits(weights, c("sf", "sfc", "Spatial")) || is_edge_list(weights)) {
    abort_input(
      "`weights` must be a square matrix, but is a map (", class(weights)[1L], "). Make the ",
      "matrix from it with `spatial_weights()`."
    )
  }
}

# `x` in the order of the `places` of the weights. Names that are mere row numbers may identify
# nothing, as sorting a table renumbers some of them and not others.
in_order_of <- function(x, places) {
  if (is.null(names(x))) return(x)
  if (!is.null(places) && length(x) != length(places)) return(x)
  if (are_row_numbers(names(x)) && (is.null(places) || are_row_numbers(places))) {
    warn_if_numbered_otherwise(x, places)
    return(x)
  }
  found <- match_ids(places, names(x), "weights")
  reason <- if (is.null(places)) {
    "`x` has names but `weights` has none"
  } else if (anyDuplicated(places)) {
    "Names repeat in `weights`"
  } else if (anyNA(found)) {
    paste("`x` lacks", quoted(places[is.na(found)]), "among the names of `weights`")
  }
  if (is.null(reason)) return(x[found])
  warn("input", reason, ", so the two are matched by position.")
  x
}

warn_if_numbered_otherwise <- function(x, places) {
  if (identical(names(x), places %||% as.character(seq_along(x)))) return(invisible())
  index <- if (is.null(places)) "order(as.integer(names(x)))" else "rownames(weights)"
  warn(
    "input", "The names of `x` are not in the order of `weights`, but may be mere row ",
    "numbers, so the two are matched by position. If that is right, give `unname(x)`. If the ",
    "names are the places, give `unname(x[", index, "])`."
  )
}

# Cliff and Ord's variance of I, for centred values `z` at `n` places with neighbours.
moran_variance <- function(weights, z, n, method) {
  s0 <- sum(weights)
  s1 <- sum((weights + t(weights))^2) / 2
  s2 <- sum((rowSums(weights) + colSums(weights))^2)
  second <- if (method == "normality") {
    (n^2 * s1 - n * s2 + 3 * s0^2) / (n^2 - 1)
  } else {
    kurtosis <- mean(z^4) / mean(z^2)^2
    base <- n * ((n^2 - 3 * n + 3) * s1 - n * s2 + 3 * s0^2)
    (base - kurtosis * ((n^2 - n) * s1 - 2 * n * s2 + 6 * s0^2)) / ((n - 1) * (n - 2) * (n - 3))
  }
  second / s0^2 - 1 / (n - 1)^2
}
