#' Compare models by their likelihoods
#'
#' Fits of different rows or responses are refused, as their likelihoods do not compare. Series that
#' differ only in how many initial rows they are conditioned on are refitted to the rows that all of
#' them use, and so are tallyfit regressions that are compared with them.
#'
#' If the random effects of one fit are integrated out by Laplace's approximation, fits by
#' quadrature are made again in that way, as its error can outweigh the difference between the
#' models. `AIC(a, b)` and `BIC(a, b)` do not refit, and warn.
#'
#' @param ... Two or more fits, or one list of them: tallyfit models, and Poisson or negative
#'   binomial fits from [glm()] or `MASS::glm.nb()`. Names, if given, label the rows.
#'
#' @return A data frame with a row per fit, in the order given: `model`, `logLik`, `df`, `AIC`,
#'   `BIC`, `delta_AIC` from the best, the Akaike `weight`, and the `observed_zeros` and
#'   `expected_zeros`.
#' @seealso [anova.tallyfit()], [boot_lr_test()], [backtest()]
#' @examples
#' f <- deaths ~ sanitation + malnutrition
#' compare_models(
#'   poisson = glm(f, poisson, diphtheria), zip = zip(f, diphtheria), hurdle = hurdle(f, diphtheria)
#' )
#' @export
compare_models <- function(...) {
  fits <- list(...)
  listed <- length(fits) == 1L && is.list(fits[[1L]]) && !is.object(fits[[1L]])
  fits <- if (listed) name_fits(fits[[1L]], NULL) else name_fits(fits, substitute(list(...)))
  if (length(fits) == 0L) abort_input("There are no fits to compare.")
  fits <- Map(check_comparable, fits, names(fits))
  of_counts <- vapply(fits, function(fit) !is_fit(fit) || is_discrete(fit), NA)
  if (any(of_counts) && !all(of_counts)) {
    abort_input("The density of a measurement does not compare with the probability of a count.")
  }
  fits <- on_common_rows(fits)
  for (name in names(fits)[-1L]) {
    check_same_rows(fits[[1L]], fits[[name]], paste0("`", c(names(fits)[1L], name), "`"))
  }
  mixed <- length(mixed_integrals(fits)) > 0L
  fits <- integrated_alike(fits)
  unfinished <- names(fits)[!vapply(fits, `[[`, NA, "converged")]
  if (length(unfinished) > 0L) warn("convergence", backticked(unfinished), " did not converge.")
  note <- if (mixed) "All are by Laplace's approximation where one of them is."
  structure(comparison_table(fits), note = note, class = c("tallyfit_comparison", "data.frame"))
}

# The criteria of named fits to the same rows.
comparison_table <- function(fits) {
  likelihoods <- lapply(fits, logLik)
  loglik <- vapply(likelihoods, as.double, 0)
  df <- vapply(likelihoods, function(x) as.double(attr(x, "df")), 0)
  cases <- sum(likelihood_rows(fits[[1L]])$weights)
  aic <- 2 * (df - loglik)
  support <- exp((min(aic) - aic) / 2)
  zeros <- vapply(fits, zero_counts, c(0, 0))
  data.frame(
    model = names(fits),
    logLik = loglik,
    df = df,
    AIC = aic,
    BIC = log(cases) * df - 2 * loglik,
    delta_AIC = aic - min(aic),
    weight = support / sum(support),
    observed_zeros = zeros[1L, ],
    expected_zeros = zeros[2L, ],
    row.names = NULL
  )
}

#' @export
print.tallyfit_comparison <- function(x, ...) {
  places <- c(logLik = 2L, AIC = 2L, BIC = 2L, delta_AIC = 2L, weight = 3L, expected_zeros = 1L)
  shown <- as.data.frame(x)
  # With `digits`, the numbers are shown as those of any table.
  rounded <- if (!"digits" %in% ...names()) intersect(names(x), names(places))
  for (name in rounded) {
    if (is.numeric(x[[name]])) {
      shown[[name]] <- formatC(x[[name]], places[[name]], format = "f", width = 1L)
    }
  }
  print(shown, ...)
  if (!is.null(attr(x, "note"))) print_lines(attr(x, "note"))
  invisible(x)
}

# Names each fit as it was named or written in the `call`, or else by number.
name_fits <- function(fits, call) {
  written <- vapply(seq_along(fits), function(i) {
    if (is.language(call[[i + 1L]])) deparse1(call[[i + 1L]]) else paste("model", i)
  }, "")
  given <- names(fits) %||% character(length(fits))
  setNames(fits, make.unique(ifelse(nzchar(given), given, written)))
}

# One of our fits, up to date, or a glm of counts.
check_comparable <- function(fit, name) {
  if (is_fit(fit)) return(up_to_date(fit))
  is_poisson_glm <- inherits(fit, "glm") && fit$family$family == "poisson"
  if (is_poisson_glm || inherits(fit, "negbin")) return(fit)
  abort_argument(name, "a tallyfit model, or a Poisson or negative binomial glm", fit)
}

# The observed and expected numbers of zeros among the rows of the likelihood.
zero_counts <- function(fit) {
  if (is_fit(fit)) {
    if (!is_discrete(fit)) return(c(NA_real_, NA_real_))
    return(zero_frequencies(fit))
  }
  dispersion <- if (inherits(fit, "negbin")) 1 / fit$theta else 0
  at_zero <- exp(count_function("log_mass", "negbin", 0, fit$fitted.values, dispersion))
  colSums(fit$prior.weights * cbind(model.frame(fit)[[1L]] == 0, at_zero))
}
