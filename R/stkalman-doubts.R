# The warnings of predictions in space and time.

# `groups` are those of total_groups(), or NULL if each target stands alone. `of_mean` says whether
# the user asked for the `values`' mean: a median or a probability is not spoilt by a long tail.
warn_if_implausible_counts <- function(fit, targets, law, values, quantity, groups, of_mean) {
  part_of <- groups$part_of %||% seq_along(targets$time)
  medians <- exposed_mean(law$mean)
  if (!is.null(groups)) medians <- c(rowsum(medians, part_of))
  judged <- if (of_mean) values$mean else medians
  largest <- largest_seen(fit, targets, quantity, part_of, judged)
  too_large <- function(x) x > implausible_ratio * pmax(largest, 1)
  means <- replace(values$mean, which(!too_large(judged)), NA)
  worst <- which.max(means / pmax(largest, 1))
  what <- if (quantity == "count" && !is.null(groups)) "total" else quantity
  warn_if_implausible(
    means, largest, groups$names %||% target_labels(fit, targets),
    if (too_large(medians)[worst]) extrapolation_advice else long_tail_advice(quantity),
    paste("predicted", what)
  )
}

extrapolation_advice <- paste(
  "A covariate or a trend may have been carried far beyond the data. Check the covariates and the",
  "offset, forecast fewer steps, or leave the trend out of the formula."
)

long_tail_advice <- function(quantity) {
  paste0(
    "The effects there are so uncertain that rare, huge values make up the mean. Use ",
    if (quantity == "count") "`type = \"median\"`" else "`type = \"exceedance\"`", " instead."
  )
}

target_labels <- function(fit, targets) {
  sites <- place_names(targets) %||% character(length(targets$time))
  sites[is.na(sites) | !nzchar(sites)] <- "a new place"
  paste(sites, "at", time_labels(fit$axis, targets$time))
}

# The largest value seen that each prediction can be held against. It is at least the largest of any
# one row, so only the `predicted` counts that are far above that need more.
largest_seen <- function(fit, targets, quantity, part_of, predicted) {
  rows <- spatial_rows(fit)$rows
  y <- response(fit)[rows]
  if (quantity != "count") {
    return(max(y / count_mean(log_denominators(fit, own_targets(fit, rows), quantity))))
  }
  largest <- rep(max(y), length(predicted))
  high <- which(predicted > implausible_ratio * max(y))
  if (length(high) == 0L) return(largest)
  parts <- split(seq_along(part_of), factor(part_of, high))
  replace(largest, high, pmax(largest_map_totals(fit, rows, targets, parts), max(y)))
}

# For each of the `parts` of the targets, the most cases that its sites had at one time. Exposure
# beyond the most that they had with counts is allowed the whole map's rate at its peak.
largest_map_totals <- function(fit, rows, targets, parts) {
  exposure <- function(offset, size) exposed_mean(offset %||% numeric(size))
  cases <- to_panel(fit, response(fit)[rows], rows, 0)
  exposures <- to_panel(fit, exposure(part_offset(fit, "count")[rows], length(rows)), rows, 0)
  peak <- which.max(colSums(cases))
  peak_rate <- sum(cases[, peak]) / sum(exposures[, peak])
  sites <- lapply(parts, function(at) sort(intersect(targets$place[at], seq_len(nrow(cases)))))
  distinct <- unique(sites)
  most <- function(panel) {
    largest <- vapply(distinct, function(own) max(colSums(panel[own, , drop = FALSE])), 0)
    largest[match(sites, distinct)]
  }
  wanted <- vapply(parts, function(at) sum(exposure(targets$offset[at], length(at))), 0)
  most(cases) + peak_rate * pmax(wanted - most(exposures), 0)
}

# A measurement may have either sign, so its size is judged.
warn_if_implausible_signal <- function(fit, targets, means) {
  ahead <- replace(means, targets$time <= last_position(fit), NA)
  warn_if_implausible(
    abs(ahead), max(abs(response(fit)), na.rm = TRUE), target_labels(fit, targets),
    extrapolation_advice, if (any(ahead < 0, na.rm = TRUE)) "absolute forecast" else "forecast"
  )
}

# With fewer degrees of freedom than this in its variance, a 95% interval covers under about 91%.
fewest_forecast_df <- 20

# A shock that all sites share has one value a time, however many sites there are. `shared` is the
# variance that such shocks give each forecast, so many `steps` ahead, of its whole `variance`. The
# degrees of freedom are Satterthwaite's.
warn_if_few_shocks <- function(times, persistence, steps, shared, variance) {
  independent <- min(independent_times(times, min(persistence, 1)), times)
  df <- pmax(times / steps, independent) * pmax(variance / shared, 1)^2
  if (!any(steps > 0 & df < fewest_forecast_df, na.rm = TRUE)) return(invisible())
  warn(
    "approximation", "The forecasts' intervals are likely to be too narrow, as the shocks that ",
    "all sites share are estimated from only ", times, " times. Fit more times, or take the ",
    "intervals as the least that the uncertainty can be."
  )
}

# `of_counts` says whether the law of the `values` is that of new counts.
warn_if_count_forecasts_narrow <- function(fit, targets, values, quantity, groups, of_counts) {
  seen <- unique(fit$position[spatial_rows(fit)$rows])
  steps <- pmax((groups$time %||% targets$time) - max(seen), 0)
  if (!any(length(seen) < fewest_forecast_df * steps)) return(invisible())
  hyper <- latent_values(fit)
  # Few times often put an AR coefficient at 1 or -1, which would say that there are no shocks.
  most <- 1 - 2 / (length(seen) + 2)
  ar <- pmin(pmax(hyper[c("ar_time", "ar_field")], -most), most)
  # The field is shared by as much as the sites that are least alike have in common.
  in_common <- if (has_field(fit)) least_field_covariance(fit) else 0
  stationary <- c(quantity != "risk", in_common) * hyper[c("sd_time", "sd_field")]^2
  by_effect <- stationary * (1 - outer(ar, 2 * steps, `^`))
  offshore <- is.null(groups) & targets$place %in% which(fit$mainland %in% FALSE)
  by_effect["ar_field", which(offshore)] <- 0
  shared <- colSums(by_effect)
  noise <- if (of_counts) 1 / values$mean + fit$dispersion / values$terms else 0
  variance <- log1p((values$sd() / values$mean)^2) + log1p(noise)
  warn_if_few_shocks(length(seen), ar[which.max(stationary)], steps, shared, variance)
}

least_field_covariance <- function(fit) {
  mainland <- fit$mainland %||% TRUE
  min(field_correlation(fit)[mainland, mainland])
}

# `variance` is that of each target's signal. A new measurement has its error besides.
warn_if_signal_forecasts_narrow <- function(fit, targets, variance, of_measurements) {
  seen <- unique(fit$position[spatial_rows(fit)$rows])
  from_states <- pmax(variance - fit$nuisance[["sigma2_omega"]], 0)
  noise <- if (of_measurements) fit$nuisance[["sigma2_eps"]] else 0
  steps <- pmax(targets$time - max(seen), 0)
  warn_if_few_shocks(length(seen), state_persistence(fit), steps, from_states, variance + noise)
}
