#' The latent states
#'
#' Filtered states use the data up to each time, and smoothed states all of them. The standard
#' errors take the parameters as known.
#'
#' @param fit A fit from [stkalman_em()] or [stkalman_count()].
#'
#' @return A data frame with a row per time and state: `time`, `state`, `filtered`, `filtered_se`,
#'   `smoothed` and `smoothed_se`.
#'
#'   For [stkalman_em()], `lag_one` is the smoothed covariance of the state with its value one time
#'   earlier. The attribute `lag_one` has those between all the states: its cell `[i, j, t]` is for
#'   state i at time t and state j at time t - 1.
#'
#'   For [stkalman_count()], `state` is `"time"`, `"site"` or `"field"`, on the scale of the log
#'   mean, and there is a column `site`. That is `NA` for the trend; a site's own effect has no
#'   time, and is filtered at the last.
#' @examples
#' fit <- stkalman_em(sqrt(precipitation) ~ tmin + tmax, colorado_rain, distance = "greatcircle")
#' head(states(fit))
#' @export
states <- function(fit) {
  fit <- check_fit(fit, in_space, "a model in space and time")
  state_table(fit)
}
