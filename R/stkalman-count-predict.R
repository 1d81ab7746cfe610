#' Rates, risks and forecasts of counts in space and time
#'
#' Predicts at any site and time, given all the counts. Within the data that is smoothing, or
#' filling a gap; at new coordinates, kriging; past the last count, forecasting. [fitted()] is the
#' smoothed mean at the rows of the data.
#'
#' | `type` | Is the expected value of |
#' |---|---|
#' | `"response"` | the count |
#' | `"rate"` | the count at an offset of 0: per 100,000 for `offset(log(population / 1e5))` |
#' | `"risk"` | the relative risk: the rate over what the covariates and the trend give |
#' | `"link"` | the log of the mean count |
#'
#' Except for totals, `newdata` needs no offset for a rate, and neither offset nor covariates for a
#' risk. Standard errors and confidence intervals are for those quantities. A prediction interval,
#' `"prob"` and `"median"` are for a new count, whose distribution takes in the uncertainty of the
#' effects. That has a long right tail, so far ahead a mean can be many times the median.
#'
#' The log of the mean is taken as normal. Within the data, its law is Laplace's, with the centre
#' corrected for skewness; forecasts come from the filter or, without a field, from Laplace's too.
#' Laplace's law is poor where the counts say little, as at a small site without cases. There the
#' variational normal law takes its place, and a site's standard errors, confidence intervals and
#' exceedances of a rate or risk allow for the long left tail.
#' `parameter_uncertainty` widens that law, which raises the expected values as well.
#'
#' A `total` adds up the rows of each time, keeping the correlation between sites. Its rate is its
#' count over its exposure, and its risk is the sites' risks weighted by their expected counts. The
#' means and standard errors of totals are exact; their intervals and probabilities rest on
#' `n_paths` draws. Under `dist = "compois"` the probability of a total is its frequency among
#' those, and so is rough where it is small. All but the means need the covariances of each time's
#' rows, of which there may be 1e8 in all.
#'
#' @section Warnings:
#' A mean that passes three times the largest value seen gets a warning. A total is compared with
#' the past totals of the same sites, allowing for a population larger than any that had counts.
#'
#' The shocks that all sites share have one value a time. When they make up much of a forecast's
#' variance, as they do for a total, and the data have few times, its intervals and probabilities
#' warn that they are too narrow. On 5 times, a total's 95% interval covers about 77%.
#'
#' @inheritParams predict.tallyfit_stkalman
#' @inheritParams predict.tallyfit_series
#' @param object A fit from [stkalman_count()].
#' @param type A string: one of the table's, `"prob"` for the probabilities of the counts `at`,
#'   `"median"`, or `"exceedance"` for the probability of passing `threshold`.
#' @param at An integer vector of counts for `type = "prob"`; by default, from 0 to where less than
#'   1e-4 is left.
#' @param threshold A number for `type = "exceedance"`, or a numeric vector with one for each row or
#'   total. If it has names, they are those of the result, or else of the sites or regions.
#' @param of A string: what is to pass the `threshold`.
#' @param total `TRUE` for the total over the sites at each time; or, for the totals of regions, a
#'   one-sided formula for a column of the data, or a vector of regions named by site.
#' @param n_paths A whole number of draws for the distribution of a total.
#'
#' @inherit predict.tallyfit_regression return
#' @examples
#' fit <- stkalman_count(
#'   cases ~ pmax(year - 1954, 0) + offset(log(population / 1e5)), data = us_polio,
#'   site = ~state, time = ~year, coords = ~ lon + lat, distance = "greatcircle"
#' )
#' last <- subset(us_polio, year == 1961)
#' predict(fit, last[1:3, ], "rate", interval = "confidence")
#' predict(fit, last[1:3, ], "exceedance", threshold = 1, of = "risk")
#' # The whole country, a year on
#' predict(fit, transform(last, year = 1962), total = TRUE, interval = "prediction", seed = 1)
#' @export
predict.tallyfit_stkalman_count <- function(object, newdata = NULL,
                                            type = c(
                                              "response", "rate", "risk", "link", "prob", "median",
                                              "exceedance"
                                            ),
                                            n_ahead = NULL, se.fit = FALSE,
                                            interval = c("none", "confidence", "prediction"),
                                            level = 0.95, at = NULL, threshold = NULL,
                                            of = c("count", "rate", "risk"), total = FALSE,
                                            parameter_uncertainty = FALSE, n_paths = 10000,
                                            seed = NULL, ...) {
  object <- up_to_date(object)
  check_dots()
  type <- check_choice(type)
  request <- prediction_request(type, se.fit, check_choice(interval), level, at)
  if (!missing(of) && type != "exceedance") abort_input("`of` needs `type = \"exceedance\"`.")
  summed <- !isFALSE(total)
  request <- latent_request(request, type, check_choice(of), summed)
  quantity <- request$quantity
  if (!summed) {
    warn_unused(names_where(n_paths = !missing(n_paths), seed = !is.null(seed)), "without `total`")
  }
  targets <- user_targets(
    object, newdata, n_ahead, covariates = request$needs_covariates, offset = request$needs_offset
  )
  groups <- if (summed) {
    total_groups(object, targets, target_regions(object, targets, total, newdata))
  }
  repeat_doubts(object)
  law <- log_law(object, targets, quantity, joint = request$needs_covariances)
  if (check_flag(parameter_uncertainty)) {
    law <- with_moves(law, delta_moves(object, function(fit) log_law(fit, targets, quantity)$mean))
  }
  if (summed) {
    n_paths <- check_whole(n_paths)
    law <- weighted_law(object, targets, law, quantity, groups)
    values <- total_values(object, law, groups, n_paths, seed)
  } else {
    values <- lognormal_values(object, law, targets$names)
  }
  request$threshold <- check_latent_threshold(threshold, type, targets, groups)
  warn_if_implausible_counts(object, targets, law, values, quantity, groups, request$of_mean)
  if (request$of_spread) {
    warn_if_count_forecasts_narrow(object, targets, values, quantity, groups, request$of_counts)
  }
  label_rows(latent_prediction(values, law, type, quantity, request, at), values$names)
}

# The `request` with its `quantity`, what it needs, and whether its answer is of the mean, of the
# spread about that, and of new counts.
latent_request <- function(request, type, of, summed) {
  if (summed && type == "link") abort_input("A `total` has no `type = \"link\"`.")
  quantity <- switch(type, exceedance = of, rate = , risk = type, "count")
  chances <- type %in% c("prob", "exceedance")
  of_spread <- chances || request$se_fit || request$interval != "none"
  c(request, list(
    quantity = quantity,
    needs_covariates = summed || quantity != "risk",
    needs_offset = summed || quantity == "count",
    needs_covariances = summed && (of_spread || type == "median"),
    of_mean = type %in% c("response", "rate", "risk"),
    of_spread = of_spread,
    of_counts = request$interval == "prediction" || (chances && quantity == "count")
  ))
}

# A threshold for each row, or for each of the totals in `groups`.
check_latent_threshold <- function(threshold, type, targets, groups) {
  labels <- groups$names %||% targets$names
  if (type == "exceedance" && !is.null(names(threshold))) {
    places <- groups$regions %||% place_names(targets)
    known <- groups$regions %||% rownames(targets$places)
    threshold <- threshold_by_place(threshold, labels, places, known)
  }
  what <- if (is.null(groups)) "rows" else "totals"
  check_exceedance(threshold, type, length(labels), what, labels)
}

# If the `threshold` is named by the `known` sites or regions, that of each value's place. Sites and
# the values' own `labels` may both be numbered, and then the two readings must agree.
threshold_by_place <- function(threshold, labels, places, known) {
  given <- names(threshold)
  at <- match_ids(places, given, "threshold")
  if (length(at) == 0L || anyNA(at) || anyDuplicated(given)) return(threshold)
  by_place <- unname(threshold[at])
  only_places <- !anyNA(match_ids(given, known, "threshold"))
  either <- only_places && setequal(given, labels)
  if (either && any(by_place != threshold[labels], na.rm = TRUE)) {
    abort_input(
      "The names of `threshold`, ", quoted(given), ", could be the sites or the rows of ",
      "`newdata`. Give one for each row, in their order, and use `unname()`."
    )
  }
  if (only_places || !all(labels %in% given)) by_place else threshold
}

# The law, with the variation that delta_moves() finds in its means added.
with_moves <- function(law, moves) {
  moves <- do.call(cbind, moves)
  moves[which(law$mean == -Inf), ] <- 0
  law$variance <- law$variance + rowSums(moves^2)
  law$blocks <- lapply(law$blocks, function(block) {
    block$covariance <- block$covariance + tcrossprod(moves[block$rows, , drop = FALSE])
    block
  })
  law
}

# Positive quantities, with their `names`, `mean` and number of `terms`. `sd()`, `quantile(p)` and
# `above(threshold)` are of their law, and `counts()` gives the distribution of counts that have
# them as means.
lognormal_values <- function(fit, law, names) {
  mean <- lognormal_mean(law)
  list(
    names = names,
    mean = mean,
    terms = 1L,
    sd = function() mean * relative_sd(law),
    quantile = function(p) exp(log_quantile(law, p)),
    above = function(threshold) {
      chance <- log_above(law, log(pmax(threshold, 0)))
      replace(chance, threshold < 0 & !is.na(chance), 1)
    },
    counts = function() latent_predictive(fit, law)
  )
}

# What predict() returns, before its rows are named.
latent_prediction <- function(values, law, type, quantity, request, at) {
  if (type == "link") {
    values <- list(
      mean = law$mean, sd = function() log_sd(law), quantile = function(p) log_quantile(law, p)
    )
  }
  if (type == "exceedance") {
    if (quantity != "count") return(values$above(request$threshold))
    return(values$counts()$cdf(floor(request$threshold), upper = TRUE))
  }
  if (type == "prob") {
    counts <- values$counts()
    last <- function() max(0, counts$quantile(1 - 1e-4), na.rm = TRUE)
    return(probability_matrix(counts, at %||% counts_up_to(last(), length(values$mean))))
  }
  counts <- lazily(values$counts())
  fit <- if (type == "median") counts()$quantile(0.5) else values$mean
  result <- if (request$interval == "none") {
    fit
  } else {
    limit <- if (request$interval == "confidence") values$quantile else counts()$quantile
    tails <- tail_probabilities(request$level)
    data.frame(fit = fit, lwr = limit(tails[1L]), upr = limit(tails[2L]))
  }
  if (request$se_fit) list(fit = result, se.fit = values$sd()) else result
}
