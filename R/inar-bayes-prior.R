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
  pair <- function(x, name) {
    if (!is_finite_numeric(x, 2L) || any(x <= 0)) abort_argument(name, "two positive numbers", x)
    as.double(x)
  }
  if (!is.null(coefficients)) {
    shaped <- is_finite_numeric(coefficients) && ncol(rbind(coefficients)) == 2L
    if (!shaped || any(rbind(coefficients)[, 2L] <= 0)) {
      abort_argument("coefficients", "means and positive standard deviations", coefficients)
    }
  }
  structure(list(
    alpha = pair(alpha, "alpha"), lambda = pair(lambda, "lambda"),
    coefficients = if (!is.null(coefficients)) `colnames<-`(
      rbind(coefficients, deparse.level = 0L), NULL
    ),
    dispersion = pair(dispersion, "dispersion"), beta = pair(beta, "beta")
  ), class = "tallyfit_prior")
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
  c(
    "alpha", if (has_covariates(fit)) "coefficients" else arrival_parameter(fit)$name,
    if (estimates_dispersion(fit)) "dispersion"
  )
}

warn_unused_priors <- function(fit) {
  stated <- names(which(!mapply(identical, fit$prior, inar_prior()[names(fit$prior)])))
  warn_unused(
    sprintf("prior$%s", setdiff(stated, used_priors(fit))),
    paste("in this model, whose priors are", backticked(used_priors(fit)))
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
  if (is.null(prior$coefficients)) {
    level <- colMeans(series$x[series$needed, , drop = FALSE])
    return(c(prior, list(
      mean = -mean(series$offset[series$needed]) * level, precision = diag(0.01, length(level))
    )))
  }
  terms <- series$names[-1L]
  named <- rownames(prior$coefficients)
  rows <- rep_len(seq_len(nrow(prior$coefficients)), length(terms))
  if (!is.null(named)) rows <- match(make.unique(terms), make.unique(named))
  if (anyNA(rows) || !nrow(prior$coefficients) %in% c(1L, length(terms))) {
    abort_input(
      "The prior's `coefficients` needs one row, or one for each of ", backticked(terms), "."
    )
  }
  given <- prior$coefficients[rows, , drop = FALSE]
  basis <- series$design$basis
  mean <- series$design$inverse_basis %*% (given[, 1L] * (rowSums(basis^2) > 0))
  c(prior, list(mean = c(mean), precision = crossprod(basis / given[, 2L])))
}

prior_shape_note <- function(fit) {
  shapes <- c(
    alpha = min(fit$prior$alpha), lambda = fit$prior$lambda[1L], beta = min(fit$prior$beta, 1),
    dispersion = fit$prior$dispersion[1L]
  )
  shapes <- shapes[names(shapes) %in% used_priors(fit)]
  chances <- c("alpha", "beta")
  # A small Gamma shape matters only if the data let the parameter near 0.
  piled <- vapply(
    names(shapes), function(name) name %in% chances || any(fit$draws[, , name] < 1e-6), NA
  )
  spiked <- names(shapes)[shapes < 0.05 & piled]
  if (length(spiked) == 0L) return(NULL)
  draws <- fit$draws[, , spiked[1L]]
  at_end <- mean(draws < 1e-6 | spiked[1L] %in% chances & draws > 1 - 1e-6)
  new_note(
    "prior", "The prior on ", backticked(spiked), " has a shape near 0, which is not vague: it ",
    "piles mass on the end of the range, where ", round(100 * at_end), "% of the draws lie. ",
    "Shapes of 0.5 or 1 say less."
  )
}

# A Gamma prior's rate moves the posterior mean by about rate * sd standard deviations.
prior_rate_note <- function(fit) {
  default <- identical(fit$prior$lambda, eval(formals(inar_prior)$lambda))
  spread <- if (default && !has_covariates(fit)) sqrt(fit$covariance[2L, 2L]) else 0
  if (fit$prior$lambda[2L] * spread < 0.25) return(NULL)
  new_note(
    "prior", "The default prior on `lambda`, whose mean is 1,000, is not vague for these data, ",
    "and shapes the posterior (mean ", short_number(fit$coefficients[[2L]], 3L), ", sd ",
    short_number(spread, 3L), "). Give `inar_prior(lambda = )` on the scale of the counts."
  )
}
