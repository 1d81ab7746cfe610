# The internal generics through which shared code reaches a family. There are more for tests and
# reports in R/fit-generics-inference.R, and for count series in R/series-generics.R.

# Every family has methods for these five.

# Fills in the estimates from the fit's own frame and settings, without signalling its notes. A
# refit is therefore a change to the frame or the settings, and another call. `start` is a user's;
# what else a family takes in `...` lasts for this call alone.
estimate <- function(fit, start = NULL, ...) UseMethod("estimate")

# The one-step predictive distribution of each row of the frame; see new_predictive().
predictive <- function(fit) UseMethod("predictive")

# The name of the model, for printing.
model_title <- function(fit) UseMethod("model_title")

# A family's own part of the summary: `tables` and their `headings`, `lines` of text, and values.
summary_details <- function(fit) UseMethod("summary_details")

# `plots` names the functions(fit, options) that make each plot, and `default` the usual ones.
plot_catalogue <- function(fit) UseMethod("plot_catalogue")

# These have defaults, which suit a likelihood of independent rows.

# A function of no arguments that draws a response for the rows of the frame.
simulator <- function(fit, ...) UseMethod("simulator")

#' @export
simulator.tallyfit <- function(fit, ...) predictive(fit)$draw

# The distribution against which a response is checked, given the `distribution` from predictive().
# It may be random.
checking_predictive <- function(fit, distribution) UseMethod("checking_predictive")

#' @export
checking_predictive.tallyfit <- function(fit, distribution) distribution

# For the expected number of zeros.
log_zero_probabilities <- function(fit) UseMethod("log_zero_probabilities")

#' @export
log_zero_probabilities.tallyfit <- function(fit) predictive(fit)$log_density(0)

# The same model, estimated by maximum likelihood. Callers use as_ml().
maximum_likelihood <- function(fit) UseMethod("maximum_likelihood")

#' @export
maximum_likelihood.tallyfit <- function(fit) fit

as_ml <- function(fit) maximum_likelihood(check_fit(fit))

# The model estimated without the covariates of one part, or for "all" of every part that sets the
# mean. `...` goes to estimate().
null_fit <- function(fit, component, ...) UseMethod("null_fit")

# What estimate() takes as `warm` to refit to data like the fit's own; NULL to start afresh.
warm_start <- function(fit) UseMethod("warm_start")

#' @export
warm_start.tallyfit <- function(fit) NULL

# Refuses what needs estimates, which `what` names, of a fit that has none.
check_estimated <- function(fit, what) UseMethod("check_estimated")

#' @export
check_estimated.default <- function(fit, what) invisible(fit)

# The response, weights and names of the rows that enter the likelihood, in a fixed order.
likelihood_rows <- function(fit) UseMethod("likelihood_rows")

# The interval for each of all_parameters(), as a matrix with two columns.
parameter_limits <- function(fit, probabilities) UseMethod("parameter_limits")

# Why those of the parameters at `index` are too narrow, as a phrase; NULL if they are not.
narrowness <- function(fit, index) UseMethod("narrowness")

#' @export
narrowness.tallyfit <- function(fit, index) NULL

# A family that has no method for one of these refuses what needs it.

# A row of scores for each row of the frame, and a column for each of all_parameters().
score_rows <- function(fit) UseMethod("score_rows")

#' @export
score_rows.tallyfit <- function(fit) abort_argument("fit", "a regression or a count series", fit)

# The profile-likelihood limits of the j-th parameter, where the signed root reaches `z`.
profile_limits <- function(fit, j, z) UseMethod("profile_limits")

#' @export
profile_limits.tallyfit <- function(fit, j, z) {
  abort_argument("fit", "a regression, for profile intervals", fit)
}

# Each row's deviance.
deviances <- function(fit) UseMethod("deviances")

#' @export
deviances.tallyfit <- function(fit) {
  abort_argument("fit", "from `count_glm()`, for deviance residuals", fit)
}

# Each row's weight in the last step of iteratively reweighted least squares.
working_weights <- function(fit) UseMethod("working_weights")

#' @export
working_weights.tallyfit <- function(fit) {
  abort_input(
    "Only `count_glm()` fits have working weights. For clustered standard errors ",
    "of other models, use `type = \"HC1\"` or `boot_fit()`."
  )
}

# Models in time have these.

# The fit with only the rows up to a position, not yet estimated again.
head_fit <- function(fit, last) UseMethod("head_fit")

# The `rows` (position, observed, and perhaps site) after `origin`, named `forecasts` of them, and a
# list of the `yardsticks`' models, by site if there are sites. Those are estimated unless given.
held_out <- function(fit, trained, origin, horizon, yardsticks = NULL) UseMethod("held_out")

# Refuses the rows of a `frame`, which are from `where`, that need an aliased coefficient.
check_predictable <- function(fit, frame, where) UseMethod("check_predictable")

#' @export
check_predictable.tallyfit <- function(fit, frame, where) {
  for (part in names(fit$parts)) {
    check_estimable(fit, part, frame, where)
  }
}

# The fit, ready to take in the values of its `new` rows with the estimates of `trained`, which has
# not seen them.
admit_rows <- function(fit, trained, new) UseMethod("admit_rows")

# A value whose level needs an aliased coefficient cannot be set against that level, so it is a gap.
#' @export
admit_rows.tallyfit <- function(fit, trained, new) {
  frame <- frame_rows(fit$model, new)
  aliased <- unlist(lapply(names(fit$parts), aliased_rows, fit = trained, frame = frame))
  with_response(fit, replace(response(fit), new[aliased], NA))
}

# From a residual for each row, one for each time; NA at gaps.
residual_series <- function(fit, residuals) UseMethod("residual_series")

# In space: the distribution of a new response at each of the targets of space-targets.R, given the
# fit's data.
target_predictive <- function(fit, targets) UseMethod("target_predictive")

# In space: the table that states() returns.
state_table <- function(fit) UseMethod("state_table")

# In space: whether the fit can predict at a site that its data do not have.
reaches_new_sites <- function(fit) UseMethod("reaches_new_sites")

#' @export
reaches_new_sites.tallyfit <- function(fit) TRUE
