# The normal law of the latent effects of counts in space and time, and what rests on it.

# The `mean` and `variance` of the sums of effects that are the columns `sum` of `sums`, each at its
# `time`. They are `given` "all" the counts, or those of the "present" or the "past". By default it
# is all, which past the last count means the filter if has_field(). With `joint`, `blocks` has the
# `rows` of each time and their `covariance`. For `skew`, see stkalman-count-skew.R.
latent_moments <- function(fit, sums, sum, time, given = NULL, joint = FALSE) {
  data <- spatial_rows(fit)
  problem <- latent_problem(fit, data$rows)
  if (is.null(given) && !has_field(fit) && max(time, 0) > ncol(problem$y)) {
    check_cells(as.double(nrow(fit$places)) * max(time), "The sites by the times")
    problem$y <- cbind(problem$y, matrix(NA, nrow(problem$y), max(time) - ncol(problem$y)))
  }
  fixed <- fixed_panel(fit, problem, data)
  order <- order(time)
  given <- ifelse(time[order] > ncol(fixed), "past", given %||% "all")
  zeros <- numeric(length(time))
  out <- list(mean = zeros, variance = zeros, skew = zeros)
  for (kind in unique(given)) {
    at <- order[given == kind]
    targets <- list(sums = sums, sum = sum[at], time = time[at], joint = joint)
    part <- checked_moments(fit, problem, fixed, targets, kind)
    out$mean[at] <- part$mean
    out$variance[at] <- part$variance
    out$skew[at] <- part$skew
    if (joint) {
      out$blocks <- c(
        out$blocks, Map(list, rows = split(at, time[at]), covariance = part$covariances)
      )
    }
  }
  out
}

# The regression's part of the log means, in a panel like the problem's counts. `data` is from
# spatial_rows().
fixed_panel <- function(fit, problem, data) {
  offset <- part_offset(fit, "count")[data$rows]
  panel <- array(0, dim(problem$y))
  panel[panel_cells(fit, data$rows)] <- linear_predictor(data$x, fit$coefficients, offset)
  panel
}

# One pass of the filter: its `loglik`, and the `turn_means` and `turn_variances` of filter.h.
run_filter <- function(fit) {
  data <- spatial_rows(fit)
  problem <- latent_problem(fit, data$rows)
  sums <- matrix(1, 1L + 2L * nrow(fit$places))
  any_target <- list(sums = sums, sum = 1L, time = 1L, joint = FALSE)
  checked_moments(fit, problem, fixed_panel(fit, problem, data), any_target, "past")
}

checked_moments <- function(fit, problem, fixed, targets, given) {
  moments <- latent_moments_cpp(problem, fixed, as_hyper(fit), targets, given, engine_settings())
  if (!anyNA(moments$mean)) return(moments)
  abort("estimation", "The latent effects cannot be found at these values.", corner_advice(fit))
}

filter_loglik <- function(fit) run_filter(fit)$loglik

# A field takes up whatever surprises the filter. Without one, a surprise goes into a site's effect
# for good, by an amount that depends on the order of the counts, and Laplace's law is the better.
has_field <- function(fit) latent_values(fit)[["sd_field"]] > 0

# As latent_moments(), for the targets' own effects, with or without the `trend`. At a new place the
# field is kriged.
target_moments <- function(fit, targets, trend = TRUE, given = NULL, joint = FALSE) {
  sites <- nrow(fit$places)
  used <- sort(unique(targets$place))
  is_new <- used > sites
  check_cells((1 + 2 * sites) * length(used), "The sites by the places to predict")
  if (joint) {
    check_cells(
      sum(tabulate(targets$time)^2), "The covariances of the totals' parts",
      "Only their means need none. For more, use a coarser grid, or fewer times at once."
    )
  }
  site_weights <- 1 * outer(seq_len(sites), used, `==`)
  field_weights <- site_weights
  new_places <- targets$places[used[is_new], , drop = FALSE]
  whitened <- matrix(0, sites, sum(is_new))
  if (any(is_new) && has_latent(fit, "field")) {
    root <- field_root(fit)
    whitened <- backsolve(root, field_correlation(fit, fit$places, new_places), transpose = TRUE)
    field_weights[, is_new] <- backsolve(root, whitened)
  }
  sums <- rbind(rep(as.double(trend), length(used)), site_weights, field_weights)
  law <- latent_moments(fit, sums, match(targets$place, used), targets$time, given, joint)
  if (!any(is_new)) return(law)
  with_new_places(fit, law, match(targets$place, used[is_new]), new_places, whitened)
}

# Adds to the `law` what the sites cannot tell of the field at new `places`, and a site effect of
# each one's own. `place` is each target's among them, or NA. `whitened` is their correlation with
# the sites, solved by the root of the sites' own.
with_new_places <- function(fit, law, place, places, whitened) {
  site_variance <- latent_values(fit)[["sd_site"]]^2
  field_variance <- latent_values(fit)[["sd_field"]]^2
  unknown <- site_variance + field_variance * pmax(1 - colSums(whitened^2), 0)
  law$variance <- law$variance + ifelse(is.na(place), 0, unknown[place])
  law$blocks <- lapply(law$blocks, function(block) {
    new <- which(!is.na(place[block$rows]))
    at <- place[block$rows[new]]
    covariance <- block$covariance[new, new] + site_variance * outer(at, at, `==`)
    if (length(at) > 0L && has_latent(fit, "field")) {
      explained <- crossprod(whitened[, at, drop = FALSE])
      left <- field_correlation(fit, places[at, , drop = FALSE]) - explained
      covariance <- covariance + field_variance * left
    }
    block$covariance[new, new] <- covariance
    block
  })
  law
}

# The law of the log of a `quantity` at the targets: the mean "count", the "rate" or the "risk".
log_law <- function(fit, targets, quantity = "count", given = NULL, joint = FALSE) {
  law <- target_moments(fit, targets, quantity != "risk", given, joint)
  if (quantity == "risk") return(law)
  if (quantity == "rate") targets$offset <- NULL
  law$mean <- law$mean + target_regression(fit, targets)
  law$variance[is.na(law$mean)] <- NA
  with_certain_zeros(law, which(law$mean == -Inf))
}

with_certain_zeros <- function(law, rows) {
  law$mean[rows] <- -Inf
  law$variance[rows] <- 0
  law$skew[rows] <- 0
  law
}

# Without exposure it is -Inf, whether or not the covariates are known.
target_regression <- function(fit, targets) {
  eta <- linear_predictor(targets$x, fit$coefficients, targets$offset)
  replace(eta, which(targets$offset == -Inf), -Inf)
}

# As count_mean(), but exactly 0 without exposure.
exposed_mean <- function(eta) replace(count_mean(eta), which(eta == -Inf), 0)

lognormal_mean <- function(law) exposed_mean(law$mean + law$variance / 2)

# The distribution of counts whose log mean has this law.
latent_predictive <- function(fit, law) {
  mean <- lognormal_mean(law)
  variance <- lognormal_count_variance(fit$dist, mean, law$variance, fit$dispersion)
  lognormal_predictive(
    fit$dist, exposed_mean(law$mean), sqrt(law$variance), fit$dispersion, mean, variance
  )
}

# Each row given all earlier times.
#' @export
predictive.tallyfit_stkalman_count <- function(fit) {
  latent_predictive(fit, log_law(fit, own_targets(fit), given = "past"))
}

#' @export
target_predictive.tallyfit_stkalman_count <- function(fit, targets) {
  latent_predictive(fit, log_law(fit, targets))
}

#' @export
state_table.tallyfit_stkalman_count <- function(fit) {
  sites <- seq_len(nrow(fit$places))
  times <- seq_len(last_position(fit))
  effects <- list(
    time = data.frame(state = "time", site = NA_integer_, time = times, sum = 1L),
    site = data.frame(state = "site", site = sites, time = NA_integer_, sum = 1L + sites),
    field = data.frame(
      state = "field", site = sites, time = rep(times, each = length(sites)),
      sum = 1L + length(sites) + sites
    )
  )
  rows <- do.call(rbind, effects[fit$latent])
  # A site's lasting level is read at the last time.
  at <- replace(rows$time, is.na(rows$time), length(times))
  each_alone <- diag(1L + 2L * length(sites))
  moments <- function(given) latent_moments(fit, each_alone, rows$sum, at, given)
  filtered <- moments("present")
  smoothed <- moments("all")
  data.frame(
    time = axis_times(fit$axis, times)[rows$time], state = rows$state, site = fit$sites[rows$site],
    filtered = filtered$mean, filtered_se = sqrt(filtered$variance), smoothed = smoothed$mean,
    smoothed_se = log_sd(smoothed)
  )
}

#' @export
simulator.tallyfit_stkalman_count <- function(fit, ...) {
  values <- as.list(latent_values(fit))
  sites <- nrow(fit$places)
  times <- last_position(fit)
  root <- if (has_latent(fit, "field")) field_root(fit)
  regression <- replace(target_regression(fit, own_targets(fit)), is.na(response(fit)), NA)
  # Stationary series of variance 1, in columns.
  series <- function(count, ar) {
    shocks <- matrix(rnorm(times * count), times) * c(1, rep(sqrt(1 - ar^2), times - 1L))
    matrix(filter(shocks, ar, "recursive"), times)
  }
  function() {
    eta <- regression + values$sd_time * series(1L, values$ar_time)[fit$position] +
      values$sd_site * rnorm(sites)[fit$site]
    if (!is.null(root)) {
      field <- series(sites, values$ar_field) %*% root
      eta <- eta + values$sd_field * field[cbind(fit$position, fit$site)]
    }
    count_draw_cpp(fit$dist, count_mean(eta), fit$dispersion)
  }
}
