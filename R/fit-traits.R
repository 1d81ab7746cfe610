# Properties that cut across the families. What one family does differently is a method of a
# generic, and not a question here.

has_zero_part <- function(fit) !is.null(fit$parts[["zero"]])

has_dispersion_part <- function(fit) !is.null(fit$parts[["dispersion"]])

has_structural_zeros <- function(fit) identical(fit$zeros, "inflated")

# Whether the count part describes the positive counts alone.
truncates_counts <- function(fit) identical(fit$zeros, "hurdle") || excludes_zeros(fit)

excludes_zeros <- function(fit) identical(fit$zeros, "truncated")

# Whether the mean of the response is other than that of the count part.
modifies_zeros <- function(fit) !identical(fit$zeros, "plain")

is_discrete <- function(fit) distributions[[fit$dist]]$discrete

# Whether there is a dispersion to tell the user of: the distribution is not the Poisson by name.
reports_dispersion <- function(fit) {
  !is.null(distribution_of(fit)) && !is_poisson(distributions[[fit$dist]])
}

is_penalised <- function(fit) !is.null(fit[["penalty"]])

in_time <- function(fit) !is.null(fit[["axis"]])

in_space <- function(fit) !is.null(fit[["places"]])

has_coordinates <- function(fit) length(fit[["places"]]) > 0L

is_series <- function(fit) in_time(fit) && !in_space(fit)

# Whether rows can be dropped, weighted or resampled one by one.
has_independent_rows <- function(fit) !in_time(fit) && !has_random_effects(fit)

# Whether it solves other equations than the likelihood's.
is_by_moments <- function(fit) isTRUE(fit[["method"]] %in% c("moments", "cls", "yw"))

# The names of the parts that set the mean, as against the spread.
mean_parts <- function(fit) {
  parts <- names(fit$parts)
  parts[!parts %in% dispersion_parts]
}

# The parts with a formula, but for a dispersion on its boundary, which has no coefficients.
active_parts <- function(fit) {
  if (has_dispersion_part(fit) && is.na(fit$dispersion)) names(fit$parts) else mean_parts(fit)
}
