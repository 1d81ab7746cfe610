#' INGARCH(p, q), for sparse and intermittent count series
#'
#' A regression for a count series whose mean moves with the past counts themselves, and not with
#' their logs. With the level \eqn{m_t = \exp(x_t'\beta + \mathrm{offset}_t)}{m[t] = exp(x[t]'beta +
#' offset[t])}, the mean is \eqn{\mu_t = m_t r_t}{mu[t] = m[t] r[t]}, where
#' \deqn{r_t = 1 + \sum_j a_j (y_{t-j} / m_{t-j} - 1) + \sum_j b_j (r_{t-j} - 1).}{r[t] = 1 +
#'   sum a[j] (y[t-j] / m[t-j] - 1) + sum b[j] (r[t-j] - 1).}
#' The \eqn{a} (`obs1`, ...) and \eqn{b} (`mean1`, ...) are at least 0, and sum to at most 1. So the
#' expected count is the level, \eqn{\beta}{beta} are log rate ratios, and zeros need no threshold.
#' Dependence is always positive; for the other sign, use [garma_nb()]. Without covariates, this is
#' the model of Ferland, Latour and Oraichi (2006).
#'
#' Where the level is tiny, as on a day when a shop is shut, a single count would make a huge ratio.
#' So where the level is under a tenth of the mean count \eqn{\bar y}{ybar}, which the fit keeps as
#' `mean_count`, the feedback is damped: \eqn{r + g (y / m - r)} takes the place of \eqn{y / m},
#' with \eqn{g = 1 - (1 - 10 m / \bar y)^3}{g = 1 - (1 - 10 m / ybar)^3}. That has the same
#' expectation. A trend, or a high ratio that meets a rising level, can still give forecasts far
#' above the data; [predict.tallyfit_series()] then warns.
#'
#' A formula `y ~ x | z` adds zero inflation, with a logit link. Then \eqn{m_t}{m[t]} is the level
#' of the counts that are not structural zeros, and each count is fed back as a ratio to its
#' expectation, \eqn{(1 - \pi_t) m_t}{(1 - pi[t]) m[t]}, which also sets the damping.
#'
#' Before the first time the ratios are 1, so every count enters the likelihood. That is maximised
#' over all the parameters, the dispersion too, by Newton-Raphson from several starts; a zero
#' part with covariates can still have a higher maximum, which `start` may reach. Standard
#' errors come from the observed information. A coefficient of 0, or a sum of 1, is an ordinary
#' result: it gives a warning, and the other standard errors are those with it held there.
#'
#' @inheritSection garma_nb Time and gaps
#' @inheritSection garma_nb Limits
#' @inheritParams garma_nb
#' @param formula A formula: `y ~ x`, or `y ~ x | z` for zero inflation. A zero part of `0` is none,
#'   as in `update(fit, . ~ . | 0)`.
#' @param order Two whole numbers: how many past counts (p) and past means (q), each at most 1,000.
#' @param obs_lags,mean_lags Integer vectors of chosen lags, such as `c(1, 12)`, each in place of
#'   its part of `order`. The longest may be 10,000.
#' @param condition_on A whole number of initial times to leave out of the likelihood.
#'
#' @return A fit of class `tallyfit_ingarch`; see [tallyfit-methods]. Its coefficients are the
#'   regression's, then the lags', and then any zero part's, with the prefix `zero_`.
#' @references Ferland, R., Latour, A. and Oraichi, D. (2006). Integer-valued GARCH process.
#'   *Journal of Time Series Analysis*, 27, 923-942.
#' @seealso [select_order()], [predict.tallyfit_series()], [backtest()]
#' @examples
#' fit <- ingarch(discoveries ~ 1)
#' summary(fit)
#' forecast(fit, h = 5, seed = 1)
#' compare_models(fit, inflated = ingarch(discoveries ~ 1 | 1, dist = "poisson"))
#' @export
ingarch <- function(formula, data = NULL, order = c(1, 1), obs_lags = NULL, mean_lags = NULL,
                    dist = c("negbin", "poisson", "geometric", "negbin1", "compois"), time = NULL,
                    step = NULL, dispersion = NULL, condition_on = 0, offset = NULL,
                    na.action = NULL, contrasts = NULL, start = NULL, control = list(), ...) {
  check_dots()
  env <- parent.frame()
  warn_unused_order(!missing(order), obs_lags, mean_lags)
  order <- check_size(check_whole(order, 0L, 2L), "order", 1000)
  dist <- check_choice(dist)
  formula <- without_empty_zero_part(check_formula(formula, env))
  inflated <- is_call_to(formula[[3L]], "|")
  data <- series_data(
    plain_call(match.call(), "ingarch"), formula, data, env, time, step, contrasts, na.action,
    c("count", if (inflated) "zero")
  )
  fit <- new_fit(
    data, c("tallyfit_ingarch", "tallyfit_series"), dist, if (inflated) "inflated" else "plain",
    obs_lags = check_lags(obs_lags, order[1L], "obs_lags"),
    mean_lags = check_lags(mean_lags, order[2L], "mean_lags"),
    fixed_dispersion = check_fixed_dispersion(dispersion, dist),
    condition_on = check_whole(condition_on, 0L),
    control = check_control(control, list(maxit = 200L, tol = 1e-12))
  )
  if (inflated) fit$link <- "logit"
  if (length(fit$obs_lags) == 0L && length(fit$mean_lags) > 0L) {
    abort_input("Past means carry nothing without past counts: `order[1]` must be at least 1.")
  }
  if (inflated && !any(response(fit) == 0, na.rm = TRUE) && !never_varies(fit)) {
    abort_input("`", response_name(fit), "` has no zeros, so `formula` can have no zero part.")
  }
  finish_fit(estimate(fit, start))
}

ingarch_fields <- c(
  obs_lags = "the lags of the counts",
  mean_lags = "the lags of the means",
  mean_count = "the mean count, under a tenth of which the feedback is damped"
)

# `y ~ x | 0` is `y ~ x`, so that update() can take the zero part away.
without_empty_zero_part <- function(formula) {
  sides <- split_at_bars(formula[[3L]])
  if (length(sides) != 2L || length(all.vars(sides[[2L]])) > 0L) return(formula)
  zero <- one_part_terms(with_rhs(formula, sides[[2L]]), NULL)
  if (attr(zero, "intercept") == 0L) with_rhs(formula, sides[[1L]]) else formula
}

#' @export
estimate.tallyfit_ingarch <- function(fit, start = NULL, condition_on = fit$condition_on, ...) {
  classes <- class(fit)
  fit <- unclass(fit)
  fit$condition_on <- condition_on
  series <- feedback_series(fit)
  fit$mean_count <- mean(series$y, na.rm = TRUE)
  series$low_count <- low_count(fit)
  parameters <- ingarch_parameters(fit, series)
  if (has_nothing_to_fit(fit, series)) {
    return(constant_fit(structure(fit, class = classes), parameters))
  }
  longest <- max(0L, fit$obs_lags, fit$mean_lags)
  if (longest >= length(series$y)) {
    abort_input(
      "The lag ", longest, " needs a longer series than the ", length(series$y), " times of `",
      response_name(fit), "`."
    )
  }
  if (!is.null(start)) {
    shares <- check_start(start, parameters$name)[parameters$part == "arma"]
    if (!are_shares(shares)) {
      abort_input("In `start`, the lags' coefficients must be at least 0, and sum to at most 1.")
    }
  }
  fit <- estimate_feedback(fit, series, parameters, start)
  fit$notes <- ingarch_notes(fit, series)
  `class<-`(fit, classes)
}

ingarch_parameters <- function(fit, series) {
  lags <- c(sprintf("obs%d", fit$obs_lags), sprintf("mean%d", fit$mean_lags))
  zero <- colnames(series$z)
  check_free_names(colnames(series$x), c(lags, sprintf("zero_%s", zero)))
  Reduce(bind_parameters, list(
    new_parameters("count", colnames(series$x)),
    new_parameters("arma", lags, scale = "plain", lower = 0, upper = 1),
    new_parameters("zero", zero, sprintf("zero_%s", zero))
  ))
}

# The margin is for rounding in a coefficient that is held on its boundary.
are_shares <- function(values) all(values > -1e-9) && sum(values) < 1 + 1e-7

ingarch_notes <- function(fit, series) {
  lost <- function(part) unbounded_names(fit, part)
  c(
    offset_note(series$offset, series$y), convergence_note(fit), dispersion_note(fit),
    gap_note(fit, sum(is.na(series$y))), share_notes(fit),
    separation_note(lost("count"), if (has_zero_part(fit)) " in the count part"),
    if (length(lost("zero")) > 0L) {
      zeta <- linear_predictor(series$z, part_values(fit, "zero"), series$zero_offset)
      if (sum(series$used * plogis(zeta)) < 1e-3) {
        new_note(
          "boundary", "`", response_name(fit), "` has no excess of zeros: the zero part is at its ",
          "boundary, with no finite estimate. Leave it out, as by `update(fit, . ~ . | 0)`."
        )
      } else {
        separation_note(lost("zero"), " in the zero part")
      }
    }
  )
}

# A sum of the lags' coefficients cannot be told from 1 if it would take less than this share off a
# departure from the level in the whole length of the series.
least_decay <- 0.1

share_notes <- function(fit) {
  shares <- part_values(fit, "arma")
  if (length(shares) == 0L) return(NULL)
  if (all(shares == 0)) {
    return(new_note(
      "boundary", "`", response_name(fit), "` shows no positive autocorrelation, which is the ",
      "only kind that INGARCH has, so ", backticked(names(shares)), " ",
      if (length(shares) == 1L) "is" else "are", " 0. Try `garma_nb()` or `count_glm()`."
    ))
  }
  absent <- names(shares)[shares == 0]
  whole <- sum(shares) > 1 - max(1e-6, least_decay / last_position(fit))
  vague <- setdiff(unbounded_names(fit, "arma"), if (whole) names(shares) else absent)
  c(
    if (length(absent) > 0L) {
      new_note(
        "boundary", backticked(absent), " ", has_or_have(absent), " the estimate 0, on the ",
        "boundary, and so no standard error. The model without ",
        if (length(absent) == 1L) "that lag" else "those lags", " fits as well."
      )
    },
    if (whole) {
      new_note(
        "boundary", "The lags' coefficients sum to 1",
        if (sum(shares) < 1 - 1e-6) paste(" but for", short_number(1 - sum(shares), 2L)),
        ", their boundary: the mean drifts, and forecasts do not return to the level. ",
        "A trend among the covariates may explain that. If there is one already, the data hardly ",
        "determine it: compare the fit without it, or with a lower `order`."
      )
    },
    if (length(vague) > 0L) {
      new_note("boundary", "These data do not determine ", backticked(vague), ".")
    }
  )
}

#' @export
feedback_terms.tallyfit_ingarch <- function(fit) {
  shares <- pmax(arma_coefficients(fit), 0)
  of_means <- seq_along(shares) > length(fit$obs_lags)
  list(
    lags = c(fit$obs_lags, fit$mean_lags), phi = shares, theta = -shares * of_means,
    low_count = low_count(fit)
  )
}

# The expected count below which feedback is damped; NULL for a model that has no damping.
low_count <- function(fit) if (!is.null(fit[["mean_count"]])) fit[["mean_count"]] / 10

# A fit that an earlier release made without damping is not at the maximum.
#' @export
maximum_likelihood.tallyfit_ingarch <- function(fit) {
  if (has_note(fit, "outdated")) estimate(fit) else fit
}

#' @export
has_stable_dynamics.tallyfit_ingarch <- function(fit, values = arma_coefficients(fit)) {
  are_shares(values)
}

#' @export
model_title.tallyfit_ingarch <- function(fit) title_with_lags(fit, "INGARCH")

#' @export
narrowness.tallyfit_ingarch <- function(fit, index) {
  table <- fit$parameters[index, ]
  dynamic <- any(table$part == "arma" | table$part == "count" & table$term == "(Intercept)")
  if (dynamic && length(fit$mean_lags) > 0L && fit$nobs < 30 * fit$df) {
    "there are fewer than 30 counts for each parameter"
  }
}

#' @export
summary_details.tallyfit_ingarch <- function(fit) {
  shares <- arma_coefficients(fit)
  details <- series_details(fit, sum(shares > 0))
  zeros <- zero_frequencies(fit)
  details$lines <- c(
    dispersion_line(fit),
    if (length(shares) > 0L) {
      paste("Persistence (the sum of the lags' coefficients):", short_number(sum(shares), 3L))
    },
    zeros_line(zeros),
    details$lines, gap_line(fit)
  )
  table <- wald_table(fit)
  part <- fit$component
  headings <- c(
    count = "Level (log link)", arma = "Past counts and means",
    zero = "Zero part (probability of a structural zero, logit link)"
  )[union("count", part)]
  tables <- lapply(setNames(nm = names(headings)), function(x) table[part == x, , drop = FALSE])
  c(details, list(
    tables = tables, headings = unname(headings), dispersion = fit$dispersion,
    persistence = sum(shares), zeros = zeros
  ))
}
