# The warnings of predictions of counts in space and time.

# `groups` are those of total_groups(), or NULL if each target stands alone. `of_mean` says whether
# the user asked for the `values`' mean: a median or a probability is not spoilt by a long tail.
warn_if_implausible_counts <- function(fit, targets, law, values, quantity, groups, of_mean) {
  part_of <- groups$part_of %||% seq_along(targets$time)
  medians <- exposed_mean(law$mean)
  if (!is.null(groups)) {
    medians <- c(rowsum(medians, part_of))
  }
  judged <- if (of_mean) values$mean else medians
  largest <- largest_seen(fit, targets, quantity, part_of, judged)
  reference <- pmax(largest, 1)
  means <- values$mean
  means[which(judged <= implausible_ratio * reference)] <- NA
  if (all(is.na(means))) return(invisible())

  worst <- which.max(means / reference)
  median_too_large <- medians > implausible_ratio * reference
  advice <- if (median_too_large[worst]) extrapolation_advice else long_tail_advice(quantity)
  what <- if (quantity == "count" && !is.null(groups)) "total" else quantity
  labels <- groups$names %||% target_labels(fit, targets)
  warn_if_implausible(means, largest, labels, advice, paste("predicted", what))
}

long_tail_advice <- function(quantity) {
  type <- if (quantity == "count") "median" else "exceedance"
  paste0(
    "The effects there are so uncertain that rare, huge values make up the mean. Use ",
    "`type = \"", type, "\"` instead."
  )
}

# The largest value seen that each prediction can be held against. It is at least the largest of any
# one row, so only the `predicted` counts that are far above that need more.
largest_seen <- function(fit, targets, quantity, part_of, predicted) {
  rows <- spatial_rows(fit)$rows
  y <- response(fit)[rows]
  if (quantity != "count") {
    denominators <- count_mean(log_denominators(fit, own_targets(fit, rows), quantity))
    return(max(y / denominators))
  }
  largest <- rep(max(y), length(predicted))
  high <- which(predicted > implausible_ratio * max(y))
  if (length(high) == 0L) return(largest)
  parts <- split(seq_along(part_of), factor(part_of, high))
  largest[high] <- pmax(largest_map_totals(fit, rows, targets, parts), max(y))
  largest
}

# For each of the `parts` of the targets, the most cases that its sites had at one time. Exposure
# beyond the most that they had with counts is allowed the whole map's rate at its peak.
largest_map_totals <- function(fit, rows, targets, parts) {
  exposure <- function(offset, at) exposed_mean(offset[at] %||% numeric(length(at)))
  cases <- to_panel(fit, response(fit)[rows], rows, 0)
  exposures <- to_panel(fit, exposure(part_offset(fit, "count"), rows), rows, 0)
  peak <- which.max(colSums(cases))
  peak_rate <- sum(cases[, peak]) / sum(exposures[, peak])

  # Many parts have the same sites, at different times.
  sites <- lapply(parts, function(at) sort(intersect(targets$place[at], seq_len(nrow(cases)))))
  distinct <- unique(sites)
  largest_total <- function(panel) {
    largest <- vapply(distinct, function(own) max(colSums(panel[own, , drop = FALSE])), 0)
    largest[match(sites, distinct)]
  }
  target_exposure <- vapply(parts, function(at) sum(exposure(targets$offset, at)), 0)
  extra_exposure <- pmax(target_exposure - largest_total(exposures), 0)
  largest_total(cases) + peak_rate * extra_exposure
}

# `of_counts` says whether the law of the `values` is that of new counts.
warn_if_count_forecasts_narrow <- function(fit, targets, values, quantity, groups, of_counts) {
  seen <- observed_times(fit)
  steps <- pmax((groups$time %||% targets$time) - max(seen), 0)
  if (!any(length(seen) < fewest_forecast_df * steps)) return(invisible())
  hyper <- latent_values(fit)
  # Few times often put an AR coefficient at 1 or -1, which would say that there are no shocks.
  largest_ar <- 1 - 2 / (length(seen) + 2)
  ar <- pmin(pmax(hyper[c("ar_time", "ar_field")], -largest_ar), largest_ar)

  # A relative risk leaves out the trend. The field is shared by as much as the sites that are least
  # alike have in common, and not at all by an island.
  of_trend <- if (quantity == "risk") 0 else 1
  of_field <- if (has_field(fit)) least_field_covariance(fit) else 0
  stationary <- c(of_trend, of_field) * hyper[c("sd_time", "sd_field")]^2
  by_effect <- stationary * (1 - outer(ar, 2 * steps, `^`))
  if (is.null(groups)) {
    offshore <- which(fit$mainland %in% FALSE)
    by_effect["ar_field", targets$place %in% offshore] <- 0
  }

  noise <- 0
  if (of_counts) {
    # The counts' own squared coefficient of variation, were a total's terms equal.
    each <- pmax(values$mean / values$terms, tiny_positive)
    noise <- count_variance(fit$dist, each, fit$dispersion) / each / values$mean
  }
  variance <- log1p((values$sd() / values$mean)^2) + log1p(noise)
  warn_if_few_shocks(length(seen), ar[which.max(stationary)], steps, colSums(by_effect), variance)
}

least_field_covariance <- function(fit) {
  mainland <- fit$mainland %||% TRUE
  min(field_correlation(fit)[mainland, mainland])
}
