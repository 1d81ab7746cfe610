# The search for the maximum, for counts in space and time. One effect can stand in for another: a
# lasting field for the sites' levels, a smooth one for the trend, a rough one for the dispersion.
# So a weak trend or field gives several maxima, and the smaller models' are tried as starts.

# A trend or field is weak if its standard deviation is within so many standard errors of 0, or its
# AR coefficient has a larger standard error than this.
weak_z <- 4
weak_ar_error <- 0.12
# The most sites cubed by times, and cells, at which all the smaller models are tried. A search then
# takes a fraction of a second.
most_thorough_work <- 3e6
most_thorough_cells <- 5000
# A smaller model that is this far behind in log-likelihood will not catch up by other starts.
hopeless_gap <- 10
# A smaller model that is no further ahead than this is at the same maximum.
smaller_model_tie <- 1e-5

# One search, on the orthonormal `design`. To its result are added the `values` of beta and all the
# hyperparameters as C++ takes them, and which of them are `free`. `first` has such values.
latent_search <- function(fit, rows, design, given = NULL, first = NULL, report = NULL) {
  problem <- latent_problem(fit, rows)
  data <- latent_rows(fit, rows, design$x)
  first <- first %||% latent_start(fit, problem, data, design, given)
  free <- c(rep(TRUE, ncol(design$x)), estimated_hypers(fit))
  result <- latent_fit_cpp(problem, data, first, which(free), engine_settings(fit$control), report)
  result$free <- free
  result$values <- if (is.finite(result$loglik)) replace(first, free, result$parameters)
  result$first <- first
  result
}

estimated_hypers <- function(fit) {
  c(hyper_names %in% latent_parameters(fit)$term, estimates_dispersion(fit))
}

# The `result` of the fit's own search, or a better one from a smaller model's maximum. `found`
# keeps each smaller model's results, as several lead to it.
best_of_nested <- function(fit, rows, design, result, found = new.env()) {
  if (!is.finite(result$loglik)) return(result)
  for (part in doubtful_parts(fit, result)) {
    small <- without_part(fit, part)
    key <- paste(c(small$latent, small$dist), collapse = " ")
    found[[key]] <- found[[key]] %||% latent_search(small, rows, design)
    rival <- found[[key]]
    if (!isTRUE(rival$thorough) && isTRUE(rival$loglik > result$loglik - hopeless_gap)) {
      rival <- best_of_nested(small, rows, design, rival, found)
      rival$thorough <- TRUE
      found[[key]] <- rival
    }
    if (isTRUE(rival$loglik > result$loglik + smaller_model_tie)) {
      result <- search_from(fit, rows, design, rival, result)
    }
  }
  result
}

# The effects, and the dispersion, that are worth leaving out. On a large problem that is only the
# sites' levels beside a weak field, which is the exchange that gains more as the map grows.
doubtful_parts <- function(fit, result) {
  weak <- Filter(function(effect) is_weak_effect(result, effect), setdiff(fit$latent, "site"))
  if (length(weak) == 0L) return(character())
  sites <- as.double(nrow(fit$places))
  times <- last_position(fit)
  work <- if (has_latent(fit, "field")) times * sites^3 else times * sites^2
  if (work > most_thorough_work || sites * times > most_thorough_cells) {
    return(if ("field" %in% weak) intersect("site", fit$latent))
  }
  c(if (length(fit$latent) > 1L) fit$latent, if (estimates_dispersion(fit)) "dispersion")
}

is_weak_effect <- function(result, effect) {
  coefficients <- length(result$free) - length(hyper_names) - 1L
  names <- c(character(coefficients), hyper_names, "spread")[result$free]
  sd <- match(paste0("sd_", effect), names)
  ar <- match(paste0("ar_", effect), names)
  errors <- sqrt(pmax(diag(result$covariance), 0))
  sharp <- result$parameters[sd] > weak_z * errors[sd] && errors[ar] < weak_ar_error
  !isTRUE(sharp) || any(result$unbounded[c(sd, ar)] > 0)
}

without_part <- function(fit, part) {
  if (part == "dispersion") fit$dist <- "poisson"
  if (part == "field") fit$correlation <- NULL
  fit$latent <- setdiff(fit$latent, part)
  fit
}

# The values `first`, with no effects, and with the Poisson's dispersion if that is free.
reduced_start <- function(fit, first) {
  hyper <- utils::tail(seq_along(first), length(hyper_names) + 1L)
  first[hyper[which(startsWith(hyper_names, "sd_"))]] <- 0
  if (estimates_dispersion(fit)) first[length(first)] <- sqrt(distribution_of(fit)$poisson_at)
  first
}

# The best of `result` and the searches from a smaller model's maximum. The end of a range is a
# level point, which a search cannot leave, so it starts near that maximum, and only then from it.
search_from <- function(fit, rows, design, smaller, result) {
  hyper <- utils::tail(seq_along(result$free), length(hyper_names) + 1L)
  exact <- ifelse(smaller$free, smaller$values, reduced_start(fit, result$first))
  near <- exact
  near[hyper] <- 0.95 * exact[hyper] + 0.05 * result$first[hyper]
  for (first in list(near, exact)) {
    other <- latent_search(fit, rows, design, first = first)
    other$first <- result$first
    if (isTRUE(other$loglik > result$loglik)) result <- other
    if (result$loglik > smaller$loglik - smaller_model_tie) break
  }
  result
}
