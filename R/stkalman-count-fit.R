#' Counts in space and time
#'
#' Counts at many sites over time, such as cases by district and week:
#' \deqn{\log \mu_{st} = x_{st}'\beta + \mathrm{offset}_{st} + a_t + u_s + w_{st}.}{log mu[s, t] =
#'   x[s, t]' beta + offset[s, t] + a[t] + u[s] + w[s, t].}
#'
#' | Effect | Is | Parameters |
#' |---|---|---|
#' | `"time"`, \eqn{a} | a trend that all sites share: a stationary AR(1) | `sd_time`, `ar_time` |
#' | `"site"`, \eqn{u} | each site's own lasting level, independent of the others' | `sd_site` |
#' | `"field"`, \eqn{w} | an AR(1) of spatial fields | `sd_field`, `ar_field`, `theta` or `mixing` |
#'
#' The field's covariance at one time is `sd_field`^2 times \eqn{C}. With `coords`, \eqn{C} is one
#' of the correlations of [stkalman_em()], with the decay `theta`. With `neighbours` it is Leroux's:
#' the inverse of `mixing` \eqn{(D - A)} + (1 - `mixing`) \eqn{I}, for the 0/1 adjacency \eqn{A}
#' and its row sums \eqn{D}. That is not rescaled, so a site with many neighbours varies by less
#' than `sd_field`.
#'
#' A map may have islands, or be in several pieces. In each piece but the largest, `mixing` divided
#' by the piece's number of areas is added to the diagonal of that inverse. An island's field then
#' has the standard deviation `sd_field`, however smooth the rest of the map is. Of equally large
#' pieces, the one with the most counts, and then the most cases, is taken as the largest. The
#' summary counts the pieces and islands.
#'
#' Missing counts are handled exactly, and a row that lacks a covariate counts as missing. Times are
#' read as in [tallyfit-time]. Time grows with the cube of the number of sites, and in proportion to
#' the number of times. The square of the one times the other may be at most 2e8, which takes 3 GB.
#'
#' An absent row is a missing count, not a 0: a table of incidents needs its rows of zeros. A row
#' with a population of 0 says nothing, and its count is predicted as 0; its rate and risk are those
#' of its place and time.
#'
#' @section The approximation:
#' The effects are integrated out by Laplace's approximation, which overstates their spread when
#' counts are sparse and the effects do not persist. A filter that matches moments count by count
#' gives a second estimate of the likelihood, and the fit warns when the two part ways. Longer times
#' or larger areas are then the remedy, or a model without the field.
#'
#' @section Several maxima:
#' One effect can stand in for another, so a weak trend or field often gives the likelihood several
#' maxima. Unless `start` is given, the search then also starts from the maxima of smaller models.
#' It tries all of them if \eqn{S^3 T} is at most 3e6, for \eqn{S} sites and \eqn{T} times, and
#' there are at most 5,000 cells. Otherwise it tries only the model without site effects.
#'
#' @inheritSection stkalman_em Residuals
#' @inheritParams stkalman_em
#' @param formula A formula, such as `cases ~ x + offset(log(population))`.
#' @param data A data frame with one row per site and time, in any order; or an sf table, whose
#'   points then stand for `coords`, or whose polygons for `neighbours`.
#' @param neighbours In place of `coords`: polygons (an sf table, or sp's), a list of each site's
#'   neighbours, a square matrix, an edge list with the columns `from` and `to`, or anything else
#'   that [spatial_weights()] takes. Two sites are neighbours if either names the other. They are
#'   matched to the data by a column of the polygons or by their names, and by value: 1001 is
#'   `"01001"`. Names that are the numbers 1 to n in another order may be row names left over from
#'   sorting the map, and get a warning. Without names, site 1 is the first place, and sites that
#'   are not numbered go in their sorted order, with a message, or with a warning for polygons and
#'   spdep's lists. An area with no rows in the data stays on the map, and can be predicted.
#' @param offset A numeric vector added to the log of the count mean, looked up in `data`.
#' @param dist A string: the distribution of a count given its mean. [count_glm()] describes
#'   each. A fit with `"compois"` takes many times as long, as each probability needs a normalising
#'   sum. That distribution with a field often fails on counts that are nearly all 0 or 1.
#' @param effects A character vector: the effects to have. Without `"field"`, neither `coords` nor
#'   `neighbours` is needed.
#' @param start A named numeric vector or list with any of `coef(fit, "all")` and `dispersion`. None
#'   is needed. With `control = list(maxit = 0)`, the fit is at those values.
#'
#' @return A fit of class `tallyfit_stkalman_count`; see [tallyfit-methods]. `filter_loglik` is the
#'   filter's log-likelihood.
#' @seealso [predict.tallyfit_stkalman_count()], [states()], [backtest()], [cross_validate()]
#' @examples
#' fit <- stkalman_count(
#'   cases ~ pmax(year - 1954, 0) + offset(log(population / 1e5)), data = us_polio,
#'   site = ~state, time = ~year, coords = ~ lon + lat, distance = "greatcircle"
#' )
#' summary(fit)
#' plot(fit, "map", time = 1952)
#' @export
stkalman_count <- function(formula, data, site, time, coords = NULL, neighbours = NULL,
                           distance = c("euclidean", "greatcircle"),
                           correlation = c("exponential", "matern32", "matern52"),
                           dist = c("negbin", "poisson", "geometric", "negbin1", "compois"),
                           effects = c("time", "site", "field"),
                           start = NULL, control = list(), offset = NULL, na.action = NULL,
                           contrasts = NULL, ..., step = NULL) {
  check_dots()
  env <- parent.frame()
  if (missing(data)) abort_input("`data` is missing; give a table with a row per site and time.")
  effects <- check_latent_effects(effects)
  if (missing(site)) site <- tsibble_key(data, NULL)
  site <- index_expression(site, "site")
  if (missing(time)) time <- tsibble_index(data)
  index <- list(
    site = site,
    time = index_expression(time, "time"),
    coords = index_expression(coords, "coords", optional = TRUE)
  )
  formula <- check_formula(formula, env)
  where <- site_geography(data, index, neighbours, effects, environment(formula))
  data <- spatial_data(
    plain_call(match.call(), "stkalman_count"), formula, where$data, env, index,
    if (!missing(distance)) check_choice(distance), check_step(step)
  )
  data$model <- check_counts(data$model)
  check_na_action(data$model, na.action)
  warn_if_zeros_absent(data)
  data <- with_neighbours(data, where$neighbours)
  decays <- has_coordinates(data) && "field" %in% effects
  unused <- names_where(
    distance = !missing(distance) && !has_coordinates(data),
    correlation = !missing(correlation) && !decays
  )
  warn_unused(unused, "without a field on `coords`")
  check_cells(
    as.double(nrow(data$places))^2 * last_position(data), "The sites squared by the times",
    "Use larger areas or longer times.", 2e8
  )
  fit <- new_fit(
    data, "tallyfit_stkalman_count", check_choice(dist), latent = effects,
    contrasts = resolve_contrasts(data$model, contrasts),
    correlation = if (decays) check_choice(correlation),
    control = check_control(control, list(maxit = 300L, tol = 1e-8))
  )
  if (has_field_on_graph(fit)) fit$mainland <- find_mainland(fit)
  finish_fit(estimate(fit, start))
}

check_latent_effects <- function(effects) {
  all <- c("time", "site", "field")
  if (length(effects) == 0L) abort_input("`effects` is empty. Without any, use `count_glm()`.")
  intersect(all, vapply(effects, check_choice, "", all, "effects"))
}

# The search runs on orthonormal covariates, so that no units reach it.
#' @export
estimate.tallyfit_stkalman_count <- function(fit, start = NULL, warm = NULL, ...) {
  data <- spatial_rows(fit)
  hyper <- latent_parameters(fit)
  fit$nobs <- length(data$rows)
  check_enough_rows(fit, fit$nobs, ncol(data$x) + sum(estimated_hypers(fit)))
  if (length(unique(fit$position[data$rows])) < 3L && !identical(fit$latent, "site")) {
    abort_input(
      "`", response_name(fit), "` has fewer than 3 times with counts, which a trend or a field ",
      "needs. Use `effects = \"site\"`."
    )
  }
  check_free_names(colnames(data$x), c(hyper$name, "dispersion"))
  if (all(response(fit)[data$rows] == 0)) {
    abort_input("`", response_name(fit), "` is 0 in every usable row, so no mean can be estimated.")
  }
  design <- orthonormal_design(data$x)
  given <- warm %||% check_latent_start(fit, start, data$x)
  result <- latent_search(fit, data$rows, design, given, report = progress_reporter("Fitting", 1))
  if (is.null(given) && fit$control$maxit > 0L) {
    result <- best_of_nested(fit, data$rows, design, result)
  }
  check_latent_estimate(fit, result)
  fit <- set_latent_estimates(fit, result, colnames(data$x), design$basis)
  fit$filter_loglik <- filter_loglik(fit)
  fit$notes <- latent_notes(fit)
  fit
}

check_latent_estimate <- function(fit, result) {
  advice <- if (!is.finite(result$loglik)) corner_advice(fit)
  if (is.null(advice)) return(check_estimate(fit, result))
  abort(
    "estimation", "No maximum was found for `", response_name(fit), "`.", advice,
    " Otherwise check the scale of the offset, and of `start` if it was given."
  )
}

# NULL unless the distribution can be far narrower than the Poisson. Its log mass then has corners
# in the mean, at which Laplace's approximation finds no curvature to go by.
corner_advice <- function(fit) {
  if (distribution_of(fit)$poisson_at == 0) return(NULL)
  paste0(
    " If most counts are 0 or 1, Laplace's approximation cannot follow the ",
    distribution_title(fit$dist), " distribution: use `dist = \"poisson\"`, or leave",
    " \"field\" out of `effects`."
  )
}

# Puts the search's `result` in the fit, in the user's units. `basis` takes the coefficients of the
# orthonormal design to those of the `terms`.
set_latent_estimates <- function(fit, result, terms, basis) {
  is_beta <- seq_along(result$parameters) <= ncol(basis)
  hyper <- user_hypers(fit, result$parameters[!is_beta])
  result$held_dispersion <- hyper$held_dispersion
  parameters <- bind_parameters(new_parameters("count", terms), latent_parameters(fit))
  parameters <- with_log_dispersion(parameters, fit, result)
  # A dispersion on its boundary is no parameter.
  kept <- seq_along(parameters$name)

  beta <- c(basis %*% result$parameters[is_beta])
  beta[rowSums(basis^2) == 0] <- NA
  result$parameters <- c(beta, hyper$values)[kept]
  jacobian <- block_diagonal(basis, diag(hyper$slopes, length(hyper$slopes)))[kept, , drop = FALSE]
  result$covariance <- jacobian %*% result$covariance %*% t(jacobian)

  is_ridge <- colSums(result$flat[is_beta, , drop = FALSE]^2) < least_separation
  result$flat[is_beta, is_ridge] <- 0
  result$flat <- jacobian %*% result$flat
  flatness <- rowSums(result$flat[seq_along(terms), , drop = FALSE]^2)
  unbounded_beta <- flatness > least_flatness * rowSums(basis^2)
  result$unbounded <- c(unbounded_beta, result$unbounded[!is_beta])[kept]
  fit <- set_estimates(fit, result, parameters)
  fit$df <- length(is_beta)
  fit
}

# A ridge among the effects' parameters has traces of the coefficients, which are no separation. A
# flat direction counts as one if they make up this much of its squared length.
least_separation <- 0.01
# A coefficient is unbounded if this much of its own squared length lies along such directions.
least_flatness <- 1e-6

# From the estimated hyperparameters as C++ has them: their `values` as the fit holds them, the
# `slopes` of those, and the `held_dispersion`, which is NaN where that is a parameter.
user_hypers <- function(fit, values) {
  slopes <- rep(1, length(values))
  decay <- which(latent_parameters(fit)$name == "theta")
  values[decay] <- exp(values[decay])
  slopes[decay] <- values[decay]
  held <- distribution_of(fit)$held
  if (estimates_dispersion(fit)) {
    last <- length(values)
    spread <- values[last]
    held <- if (isTRUE(spread > 0)) NaN else 0
    values[last] <- 2 * log(spread)
    slopes[last] <- 2 / spread
  }
  list(values = values, slopes = slopes, held_dispersion = held)
}

# On a boundary the search could not move, so those parameters start afresh.
#' @export
warm_start.tallyfit_stkalman_count <- function(fit) {
  values <- c(coef(fit, "all"), dispersion = fit$dispersion)
  on_boundary <- c(
    fit$parameters$unbounded[component_index(fit, "all")],
    fit$dispersion == 0 || is_at_an_end(fit)
  )
  values[!is.na(values) & !on_boundary]
}

# Rows that lack a covariate stay missing when the covariate goes.
#' @export
null_fit.tallyfit_stkalman_count <- function(fit, component, ...) {
  fit$model[[1L]][-spatial_rows(fit)$rows] <- NA
  NextMethod()
}

#' @export
model_title.tallyfit_stkalman_count <- function(fit) {
  title <- paste(capitalise(distribution_title(fit$dist)), "counts in space and time")
  if (length(fit$latent) == 3L) return(title)
  paste0(title, ", with ", paste(fit$latent, collapse = " and "), " effects")
}
