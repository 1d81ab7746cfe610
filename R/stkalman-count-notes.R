# What is noted about a fit of counts in space and time, and its part of summary().

latent_notes <- function(fit) {
  # Short of a maximum, the curvature says nothing of what the data determine.
  at_maximum <- if (fit$converged) {
    c(
      separation_note(unbounded_names(fit, "count"), cause = "only zeros"),
      dispersion_note(fit), latent_boundary_note(fit)
    )
  }
  c(
    convergence_note(fit), offset_note(part_offset(fit, "count"), response(fit)), laplace_note(fit),
    at_maximum, unanchored_note(fit)
  )
}

# The search stops 1e-6 short of a correlation of 1, where the precision would be singular.
end_margin <- 2e-6

latent_boundary_note <- function(fit) {
  table <- fit$parameters
  unbounded <- table$unbounded & table$part != "count"
  # dispersion_note() speaks for that.
  if (is_at_an_end(fit)) unbounded <- unbounded & table$part != "dispersion"
  if (!any(unbounded)) return(NULL)
  values <- all_parameters(fit)
  has_ends <- table$scale != "log" & table$name != "theta"
  from_end <- pmin(abs(values - table$lower), abs(values - table$upper))
  at_end <- unbounded & has_ends & from_end < end_margin
  problems <- paste0("`", table$name, "` is ", round(values))[at_end]
  undetermined <- table$name[unbounded & !at_end]
  if (length(undetermined) > 0L) {
    problems <- c(problems, paste("the data do not determine", backticked(undetermined, 7L)))
  }
  new_note(
    "boundary", "The maximum is on a boundary: ", paste(problems, collapse = "; "),
    ". The other estimates stand.", fewer_effects_advice(fit)
  )
}

# NULL unless an effect has vanished.
fewer_effects_advice <- function(fit) {
  sds <- latent_values(fit)[paste0("sd_", fit$latent)]
  left <- fit$latent[sds != 0]
  if (length(left) == length(fit$latent)) return(NULL)
  if (length(left) == 0L) return(" `count_glm()` fits as well.")
  paste0(" `effects = ", deparse1(left), "` fits as well.")
}

# How far Laplace's log-likelihood may be above the filter's, and by how many standard errors the
# filter may move an estimate, before the two have parted ways.
most_laplace_excess <- 3
most_filter_pull <- 2.5
# A field added to counts that vary less than Poisson counts can imitate plain ones, so that there a
# smaller excess is enough to make a false maximum.
most_underdispersed_excess <- 1

# Where Laplace's approximation holds it is a little low, by an amount that grows with the data and
# moves no estimate. Where it fails it is too high, or slopes away from the filter's maximum. The
# filter is no judge of site effects without a field; see has_field().
laplace_note <- function(fit) {
  if (!has_field(fit) && latent_values(fit)[["sd_site"]] > 0) return(NULL)
  excess <- fit$loglik - fit$filter_loglik
  underdispersed <- has_field(fit) && fit$dispersion < distribution_of(fit)$poisson_at
  most_excess <- if (underdispersed) most_underdispersed_excess else most_laplace_excess
  if (excess > most_excess) {
    sign <- paste("its log-likelihood is", round(excess, 1L), "above the filter's")
  } else {
    pull <- if (fit$converged) filter_pull(fit) else 0
    if (abs(pull) <= most_filter_pull) return(NULL)
    sign <- paste0(
      "the filter would move `", names(pull), "` by ", round(abs(pull), 1L), " standard errors"
    )
  }
  if (has_sharp_effects(fit)) return(NULL)
  new_note(
    "approximation", "Laplace's approximation is poor for these counts: ", sign,
    ". The standard deviations of the effects and the intercept are likely to be biased, and the ",
    "AIC too. Add up the counts over longer times or larger areas",
    if (has_field(fit)) ", or leave \"field\" out of `effects`", "."
  )
}

# Whether each effect rests on the equivalent of ten counts or more. Its law is then close to
# normal, and it is the filter that errs, as it does on counts that the model does not suit.
has_sharp_effects <- function(fit) {
  law <- log_law(fit, own_targets(fit, spatial_rows(fit)$rows))
  mean <- count_mean(law$mean)
  information <- mean^2 / count_variance(fit$dist, mean, fit$dispersion)
  weighted.mean(law$variance, law$variance * information) < 0.1
}

# By how many standard errors the filter's slope would move the standard deviation of the effect
# that has the fewest counts to each value; 0 if there is none.
filter_pull <- function(fit) {
  table <- fit$parameters
  candidates <- match(c("sd_field", "sd_time"), table$name)
  candidates <- candidates[!is.na(candidates) & !table$unbounded[candidates]]
  if (length(candidates) == 0L) return(0)
  j <- candidates[1L]
  # One standard error in that parameter, with the others following.
  direction <- fit$covariance[, j] / sqrt(fit$covariance[j, j])
  values <- all_parameters(fit)
  room <- pmin(values - table$lower, table$upper - values) / abs(direction)
  step <- min(0.01, 0.5 * room, na.rm = TRUE)
  moved <- filter_loglik(with_parameters(fit, values + step * direction))
  setNames((moved - fit$filter_loglik) / step, table$name[j])
}

#' @export
narrowness.tallyfit_stkalman_count <- function(fit, index) {
  if (!has_latent(fit, "time") || !any(names(index) %in% c("(Intercept)", "sd_time", "ar_time"))) {
    return(NULL)
  }
  values <- latent_values(fit)
  times <- length(unique(fit$position[spatial_rows(fit)$rows]))
  # An estimate of negative persistence makes few times no more than they are.
  independent <- min(independent_times(last_position(fit), values[["ar_time"]]), times)
  few <- values[["sd_time"]] > 0 && independent < 20
  if (few) "the trend has the equivalent of fewer than 20 independent times"
}

#' @export
summary_details.tallyfit_stkalman_count <- function(fit) {
  details <- space_details(fit, "Latent effects, on the log scale")
  map <- if (!is.null(fit$neighbours)) paste0("; ", map_phrase(fit))
  details$lines <- c(
    paste0(panel_line(fit), map), details$lines, dispersion_line(fit),
    sprintf(
      "Method: Laplace's approximation, %d iterations; the filter's log-likelihood is %.2f",
      fit$iterations, fit$filter_loglik
    )
  )
  details
}
