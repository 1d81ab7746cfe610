#' Simulate responses from a fit
#'
#' Draws new responses at the estimates, for the same covariates. Gaps stay gaps, and the first
#' values of a series, on which its likelihood is conditioned, stay as they were observed.
#'
#' @inheritParams residuals.tallyfit
#' @param nsim A whole number: how many responses to draw, at most 1e7.
#' @param conditional A flag for models in time: draw each value one step ahead of the observed
#'   past, as residual checks need, and not as part of a whole new path?
#'
#' @return A data frame with a row for each row of the data and a column for each draw.
#' @examples
#' fit <- zip(deaths ~ malnutrition | poverty, data = diphtheria)
#' colSums(simulate(fit, 5, seed = 1) == 0)
#' @export
simulate.tallyfit <- function(object, nsim = 1, seed = NULL, conditional = FALSE, ...) {
  object <- up_to_date(object)
  # Packages that take any model say what to do with random effects, of which there are none.
  check_dots("re.form")
  if (check_flag(conditional)) {
    return(simulation_table(object, nsim, seed, one_step_simulator(object)))
  }
  if (in_time(object)) check_response_is_no_covariate(object, "A simulated path")
  simulation_table(object, nsim, seed, simulator(object))
}

# What simulate() returns, from a function that will `draw` one response.
simulation_table <- function(object, nsim, seed, draw) {
  nsim <- check_whole(nsim)
  check_size(nsim, "nsim", 1e7)
  check_cells(as.double(nsim) * nrow(object$model), "`nsim` by the rows")
  force(draw)
  draws <- with_seed(seed, lapply(seq_len(nsim), function(i) as.double(draw())))
  draws <- list2DF(setNames(draws, paste0("sim_", seq_len(nsim))))
  structure(label_rows(draws, rownames(object$model), object$na.action), seed = seed)
}

# As simulator(), with each value drawn given the observed past.
one_step_simulator <- function(fit) {
  distribution <- predictive(fit)
  y <- response(fit)
  kept <- which(is.na(y + distribution$mean))
  function() replace(distribution$draw(), kept, y[kept])
}
