# The table of distributions. Their mathematics is in src/core/dist_<name>.h.

# * `title`: its name in a sentence.
# * `elsewhere`: its name in glmmTMB, which other packages know.
# * `family`: the distribution with a free dispersion that it is a member of.
# * `held`: the dispersion that makes it so, or NA where that is estimated.
# * `poisson_at`: the dispersion at which it is the Poisson. At 0, that is a boundary.
# * `symbol`: the dispersion's name, and `also(alpha, symbol)` another way to state it, named.
# * `ends`: what it means, and what to do, if the dispersion runs off to 0 or to infinity.
#
# The last two are short cuts, which a distribution may lack.
#
# * `variance_terms(alpha)`: the coefficients of mu and of mu^2, if the variance has only those.
# * `poisson_means(mu, alpha)`: if it is a mixture of Poissons, a draw of each one's mean.
count_distribution <- function(title, family, held = NA, poisson_at = 0, symbol = "alpha",
                               also = as_theta, ends = NULL, elsewhere = "nbinom2",
                               variance_terms = NULL, poisson_means = NULL) {
  list(
    title = title, discrete = TRUE, family = family, held = held, poisson_at = poisson_at,
    symbol = symbol, also = also, ends = ends, elsewhere = elsewhere,
    variance_terms = variance_terms, poisson_means = poisson_means
  )
}

as_theta <- function(alpha, symbol) setNames(1 / alpha, paste0("1/", symbol, " (theta)"))

negbin_member <- function(title, ...) {
  count_distribution(
    title, "negbin", ...,
    variance_terms = function(alpha) c(1, alpha),
    poisson_means = function(mu, alpha) mu * rgamma(length(mu), 1 / alpha, 1 / alpha)
  )
}

distributions <- list(
  poisson = negbin_member("Poisson", held = 0, elsewhere = "poisson"),
  negbin = negbin_member("negative binomial"),
  geometric = negbin_member("geometric", held = 1),
  negbin1 = count_distribution(
    "negative binomial (NB1)", "negbin1", elsewhere = "nbinom1",
    also = function(alpha, symbol) c(`variance / mean` = 1 + alpha),
    variance_terms = function(alpha) c(1 + alpha, 0),
    poisson_means = function(mu, alpha) rgamma(length(mu), mu / alpha, scale = alpha)
  ),
  compois = count_distribution(
    "Conway-Maxwell-Poisson", "compois", poisson_at = 1, symbol = "1/nu", elsewhere = "compois",
    also = function(alpha, symbol) c(nu = 1 / alpha),
    ends = c(
      paste(
        "0, where a count takes only the two values next to its mean. These counts may be better",
        "seen as categories."
      ),
      paste(
        "infinity, where it is the geometric distribution. The counts vary more than it can",
        "follow: use `dist = \"negbin\"`."
      )
    )
  ),
  binomial = list(title = "binomial", discrete = TRUE),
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

# The value of a dispersion that has no parameters, as on its boundary; otherwise NULL.
held_dispersion <- function(fit, part = "dispersion") {
  if (!part %in% c(fit$parameters$part, active_parts(fit))) fit[[part]]
}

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

# Roughly the dispersion of `dist` that gives a negative binomial's variance at the mean `mu`.
dispersion_like <- function(dist, mu, alpha) count_function("alpha_like", dist, 0, mu, alpha)

# The variance of counts with this `mean`, whose log means are normal with `log_variance`.
lognormal_count_variance <- function(dist, mean, log_variance, alpha) {
  variance_terms <- distributions[[dist]]$variance_terms
  if (!is.null(variance_terms)) {
    terms <- variance_terms(alpha)
    return(terms[1L] * mean + mean^2 * ((1 + terms[2L]) * expm1(log_variance) + terms[2L]))
  }
  # Weighting a lognormal law by its value raises its log by the variance. What is left to average,
  # by the trapezoid rule, is the ratio of variance to mean, which changes slowly.
  z <- seq(-4.8, 4.8, by = 0.4)
  eta <- log(mean) + log_variance / 2 + outer(sqrt(log_variance), z)
  mu <- count_mean(pmin(eta, largest_summed_log_mean))
  ratios <- count_variance(dist, mu, alpha) / mu
  mean * c(ratios %*% proportions(dnorm(z))) + mean^2 * expm1(log_variance)
}

# Not every distribution can be evaluated at a larger mean.
largest_summed_log_mean <- 40

# The user's number for the dispersion of `dist`, or NULL. `otherwise` is what else it could be.
check_fixed_dispersion <- function(dispersion, dist, otherwise = "NULL") {
  if (is.null(dispersion)) return(NULL)
  distribution <- distributions[[dist]]
  open <- distribution$poisson_at > 0
  if (!is_finite_numeric(dispersion, 1L) || dispersion < 0 || open && dispersion == 0) {
    needed <- paste0("a number ", if (open) "above 0" else "of at least 0", ", or ", otherwise)
    abort_argument("dispersion", needed, dispersion)
  }
  if (isTRUE(distribution$held != dispersion)) {
    abort_input("A ", distribution$title, " model has no `dispersion` to fix.")
  }
  as.double(dispersion)
}
