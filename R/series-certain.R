# Counts of a series that are known without a model: those of a time with no exposure, which are 0,
# and those of a constant series.

# Each count is its one of `values` with certainty. An NA has no prediction.
certain_predictive <- function(values) {
  new_predictive(
    values, 0 * values,
    log_density = function(y) log(as.double(y == values)),
    cdf = function(y, upper = FALSE) as.double(if (upper) values > y else values <= y),
    quantile = function(p) values + 0 * p,
    draw = function() values
  )
}

# The `distribution`, with the counts where `certain` is TRUE put at `values`.
with_certain_counts <- function(distribution, certain, values = 0) {
  if (!any(certain)) return(distribution)
  size <- length(certain)
  values <- rep_len(as.double(values), size)
  values[!certain] <- NA
  known <- certain_predictive(values)
  own <- distribution
  splice <- function(modelled, fixed) replace(modelled, certain, fixed[certain])
  # The model is not asked about the counts that are certain.
  for_model <- function(x) replace(rep_len(x, size), certain, NA)
  spliced <- new_predictive(
    splice(own$mean, known$mean),
    splice(own$variance, known$variance),
    log_density = function(y) splice(own$log_density(for_model(y)), known$log_density(y)),
    cdf = function(y, upper = FALSE) splice(own$cdf(for_model(y), upper), known$cdf(y, upper)),
    quantile = function(p) splice(own$quantile(for_model(p)), known$quantile(p)),
    draw = function() splice(own$draw(), known$draw()),
    frequencies = function(edges, weights) {
      own$frequencies(edges, weights * !certain) + known$frequencies(edges, weights)
    }
  )
  distribution[names(spliced)] <- spliced
  distribution[c("log_table", "upper_quantile")] <- NULL
  if (!is.null(own$mc_se)) distribution$mc_se[certain] <- 0
  distribution
}

# forecast_distribution(), with 0 at the steps that have no exposure. The other steps that have no
# covariates are put at `closed`: NA for their own forecast, and 0 for their part in a total.
step_forecast <- function(fit, future, uncertain = FALSE, n_paths = 10000L, closed = NA) {
  distribution <- forecast_distribution(fit, future, uncertain, n_paths)
  certain <- !has_all_covariates(future)
  with_certain_counts(distribution, certain, ifelse(future$unexposed, 0, closed))
}

# forecast_paths(), likewise.
step_paths <- function(fit, future, uncertain, n_paths, closed = NA) {
  paths <- forecast_paths(fit, future, uncertain, n_paths)
  paths[, !has_all_covariates(future)] <- closed
  paths[, future$unexposed] <- 0
  paths
}
