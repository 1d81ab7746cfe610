# The table of distributions. Their mathematics is in src/core/dist_<name>.h.

# * `title`: its name in a sentence.
# * `family`: the distribution with a free dispersion that it is a member of.
# * `held`: the dispersion that makes it so, or NA where that is estimated.
# * `poisson_at`: the dispersion at which it is the Poisson. At 0, that is a boundary.
# * `reciprocal`: what others call one over the dispersion.
count_distribution <- function(title, family, held = NA, poisson_at = 0, reciprocal = "theta") {
  list(
    title = title, discrete = TRUE, family = family, held = held, poisson_at = poisson_at,
    reciprocal = reciprocal
  )
}

distributions <- list(
  poisson = count_distribution("Poisson", "negbin", held = 0),
  negbin = count_distribution("negative binomial", "negbin"),
  geometric = count_distribution("geometric", "negbin", held = 1),
  gaussian = list(title = "Gaussian", discrete = FALSE)
)

# A hurdle's zero part with one of these links is the same model as with this distribution.
link_distributions <- c(logit = "geometric", cloglog = "poisson")

distribution_title <- function(dist) distributions[[dist]]$title

# The parts that are log dispersions. Each is named as the field that holds its value.
dispersion_parts <- c(count = "dispersion", zero = "zero_dispersion")

# The row of the table behind one of those, with any dispersion that the user fixed as `held`; NULL
# if the fit has no such dispersion.
distribution_of <- function(fit, part = "dispersion") {
  own <- part == "dispersion"
  row <- distributions[[.subset2(fit, if (own) "dist" else "zero_dist") %||% ""]]
  if (is.null(row$held)) return(NULL)
  if (own) row$held <- .subset2(fit, "fixed_dispersion") %||% row$held
  row
}

is_poisson <- function(distribution) isTRUE(distribution$held == distribution$poisson_at)

is_estimated <- function(distribution) isTRUE(is.na(distribution$held))

estimates_dispersion <- function(fit, part = "dispersion") is_estimated(distribution_of(fit, part))

# Whether `small` is `large`, or a member of it.
distribution_within <- function(small, large) {
  if (is_poisson(small) && (is_poisson(large) || is_estimated(large))) return(TRUE)
  small$family == large$family && (is_estimated(large) || identical(small$held, large$held))
}

# Whether `small` lies on the edge of the range of the dispersion that `large` estimates.
distribution_on_edge <- function(small, large) {
  is_poisson(small) && is_estimated(large) && large$poisson_at == 0
}

# `what` is "log_mass", "lower", "upper", "quantile" or "upper_quantile" at `at`, or "variance".
# `at` and `alpha` have one value, or one for each mean.
count_function <- function(what, dist, at, mu, alpha) {
  count_function_cpp(what, dist, as.double(at), mu, alpha)
}

count_variance <- function(dist, mu, alpha) count_function("variance", dist, 0, mu, alpha)
