#' Priors for Bayesian INAR(1)
#'
#' Shapes near 0, such as 1e-4, are not vague: they pile mass on the end of the range, and the
#' posterior follows. They are sampled faithfully, with a warning. The default prior on `lambda`,
#' whose mean is 1,000, is vague unless the data leave `lambda` uncertain by hundreds; that too is a
#' warning.
#'
#' @param alpha Two positive numbers: the shapes of the Beta prior on the survival probability.
#' @param lambda Two positive numbers: the shape and rate of the Gamma prior on the arrival rate,
#'   when there are no covariates or offsets.
#' @param coefficients The normal prior on the terms of \eqn{\log\lambda}{log(lambda)}: two numbers,
#'   a mean and a standard deviation, or a matrix of those with a row per term, matched by any row
#'   names. By default, the coefficients of the orthonormalised covariates each have a standard
#'   deviation of 10, centred on a typical \eqn{\lambda}{lambda} of 1; that prior does not depend on
#'   the covariates' units.
#' @param dispersion Two positive numbers: the shape and rate of the Gamma prior on the dispersion
#'   of negative binomial arrivals.
#' @param beta Two positive numbers: with `size` and no covariates, the shapes of the Beta prior on
#'   the probability of coming in.
#' @param x An object that `inar_prior()` returned.
#' @param ... Not used.
#'
#' @return An object of class `tallyfit_prior`, for [inar1_bayes()].
#' @examples
#' inar_prior(alpha = c(2, 2), lambda = c(2, 1))
#' @export
inar_prior <- function(alpha = c(1, 1), lambda = c(1, 0.001), coefficients = NULL,
                       dispersion = c(1, 0.1), beta = c(1, 1)) {
  if (!is.null(coefficients)) coefficients <- check_normal_prior(coefficients)
  prior <- list(
    alpha = check_positive_pair(alpha, "alpha"),
    lambda = check_positive_pair(lambda, "lambda"),
    coefficients = coefficients,
    dispersion = check_positive_pair(dispersion, "dispersion"),
    beta = check_positive_pair(beta, "beta")
  )
  structure(prior, class = "tallyfit_prior")
}

check_positive_pair <- function(x, name) {
  if (!is_finite_numeric(x, 2L) || any(x <= 0)) abort_argument(name, "two positive numbers", x)
  as.double(x)
}

# The user's means and standard deviations, as the two columns of a matrix.
check_normal_prior <- function(coefficients) {
  rows <- if (is_finite_numeric(coefficients)) rbind(coefficients, deparse.level = 0L)
  if (is.null(rows) || ncol(rows) != 2L || any(rows[, 2L] <= 0)) {
    abort_argument("coefficients", "means and positive standard deviations", coefficients)
  }
  colnames(rows) <- NULL
  rows
}

prior_lines <- function(prior, digits = 6L) {
  law <- function(text, values) {
    numbers <- matrix(sprintf("%.*g", digits, values), ncol = 2L)
    toString(sprintf(text, numbers[, 1L], numbers[, 2L]))
  }
  normal <- if (is.null(prior$coefficients)) {
    "Normal(sd 10) when orthonormalised"
  } else {
    law("Normal(%s, sd %s)", prior$coefficients)
  }
  c(
    alpha = law("alpha ~ Beta(%s, %s)", prior$alpha),
    lambda = law("lambda ~ Gamma(%s, rate %s)", prior$lambda),
    coefficients = paste("coefficients ~", normal),
    dispersion = law("dispersion ~ Gamma(%s, rate %s)", prior$dispersion),
    beta = law("beta ~ Beta(%s, %s)", prior$beta)
  )
}

# The names of the priors that the model has a use for.
used_priors <- function(fit) {
  arrivals <- if (has_covariates(fit)) "coefficients" else arrival_parameter(fit)$name
  c("alpha", arrivals, if (estimates_dispersion(fit)) "dispersion")
}

warn_unused_priors <- function(fit) {
  at_default <- mapply(identical, fit$prior, inar_prior()[names(fit$prior)])
  used <- used_priors(fit)
  unused <- setdiff(names(fit$prior)[!at_default], used)
  warn_unused(
    sprintf("prior$%s", unused), paste("in this model, whose priors are", backticked(used))
  )
}

#' @rdname inar_prior
#' @param digits A whole number: the significant digits to print.
#' @export
print.tallyfit_prior <- function(x, ..., digits = 6L) {
  print_lines(prior_lines(x, check_whole(digits)))
  invisible(x)
}

# The prior, with the mean and precision of the working coefficients when there are covariates.
working_prior <- function(fit, series) {
  prior <- unclass(fit$prior)
  # C++ has one pair of numbers for the arrivals.
  if (is_bounded(fit)) prior$lambda <- prior$beta
  if (!has_covariates(fit)) return(prior)
  if (is.null(prior$coefficients)) return(c(prior, default_normal_prior(series)))
  given <- prior_by_term(prior$coefficients, series$names[-1L])
  basis <- series$design$basis
  estimable <- rowSums(basis^2) > 0
  mean <- series$design$inverse_basis %*% (given[, 1L] * estimable)
  c(prior, list(mean = c(mean), precision = crossprod(basis / given[, 2L])))
}

# A standard deviation of 10 for each working coefficient, about a typical rate of 1.
default_normal_prior <- function(series) {
  level <- colMeans(series$x[series$needed, , drop = FALSE])
  list(mean = -mean(series$offset[series$needed]) * level, precision = diag(0.01, length(level)))
}

# The row of the user's means and standard deviations for each of the `terms`.
prior_by_term <- function(given, terms) {
  rows <- if (is.null(rownames(given))) {
    rep_len(seq_len(nrow(given)), length(terms))
  } else {
    match(make.unique(terms), make.unique(rownames(given)))
  }
  if (anyNA(rows) || !nrow(given) %in% c(1L, length(terms))) {
    abort_input(
      "The prior's `coefficients` needs one row, or one for each of ", backticked(terms), "."
    )
  }
  given[rows, , drop = FALSE]
}

# A Beta or Gamma shape below this piles the prior's mass on an end of the range.
least_vague_shape <- 0.05

prior_shape_note <- function(fit) {
  prior <- fit$prior
  shapes <- c(
    alpha = min(prior$alpha),
    lambda = prior$lambda[1L],
    beta = min(prior$beta, 1),
    dispersion = prior$dispersion[1L]
  )
  small <- intersect(names(shapes)[shapes < least_vague_shape], used_priors(fit))
  is_probability <- function(name) name %in% c("alpha", "beta")
  # A small Gamma shape matters only if the data let the parameter near 0.
  matters <- function(name) is_probability(name) || any(fit$draws[, , name] < boundary_margin)
  spiked <- Filter(matters, small)
  if (length(spiked) == 0L) return(NULL)
  draws <- fit$draws[, , spiked[1L]]
  at_end <- draws < boundary_margin
  if (is_probability(spiked[1L])) at_end <- at_end | draws > 1 - boundary_margin
  new_note(
    "prior", "The prior on ", backticked(spiked), " has a shape near 0, which is not vague: it ",
    "piles mass on the end of the range, where ", round(100 * mean(at_end)), "% of the draws lie. ",
    "Shapes of 0.5 or 1 say less."
  )
}

# The default prior is warned of if it moves the posterior mean by this many standard deviations.
largest_prior_shift <- 0.25

prior_rate_note <- function(fit) {
  default <- identical(fit$prior$lambda, inar_prior()$lambda)
  if (!default || has_covariates(fit)) return(NULL)
  spread <- sqrt(fit$covariance[2L, 2L])
  # A Gamma prior's rate moves the posterior mean by about rate * sd standard deviations.
  if (fit$prior$lambda[2L] * spread < largest_prior_shift) return(NULL)
  new_note(
    "prior", "The default prior on `lambda`, whose mean is 1,000, is not vague for these data, ",
    "and shapes the posterior (mean ", short_number(fit$coefficients[[2L]], 3L), ", sd ",
    short_number(spread, 3L), "). Give `inar_prior(lambda = )` on the scale of the counts."
  )
}
