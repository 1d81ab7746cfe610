# What a fit holds, in groups. A fit is a plain list, and every field that a release has returned
# stays at its top level.
#
# A group is a character vector called `<group>_fields`, which describes each field under its name.
# Those that several families have are here, and a family states its own beside its code. Shared
# code names only these, and reaches the others through a generic. Tests check both that, and that
# no fit has a field which no group states.

# The model, from model_data().
model_fields <- c(
  call = "the call, holding no function or environment",
  formula = "the formula, with `.` expanded",
  terms = "the terms of all the variables together",
  parts = "the terms of each linear predictor that has a formula: count, zero, dispersion",
  shared_formula = "whether the formula had one part",
  contrasts = "each factor's contrasts",
  na.action = "the rows that were left out"
)

# The data, from model_data() and any index. Each of these has an entry for each row.
row_fields <- c(
  model = "the model frame, with the response first",
  variables = "the variables that the frame has only inside a term",
  position = "in time: each row's place on the `axis`",
  site = "in space: each row's place among the `sites`"
)

# How a count is observed, from new_fit().
observation_fields <- c(
  dist = "the response's distribution: a name in the table `distributions`",
  zeros = "how zeros arise: plain, inflated, hurdle or truncated",
  link = "the link of the zero part",
  fixed_dispersion = "the dispersion, if the user fixed it"
)

# The other settings, from new_fit().
setting_fields <- c(
  method = "the estimation method, where there is a choice",
  control = "the optimiser's `maxit` and `tol`",
  format_version = "the version of this layout"
)

# The estimate, from set_estimates().
estimate_fields <- c(
  parameters = "the table of the parameters",
  coefficients = "the estimates that coef() reports",
  nuisance = "the other estimates",
  component = "for users: the part of each coefficient, as in `parameters`",
  covariance = "of all the estimates, apart from the `flat` directions",
  flat = "the directions in which the likelihood has no curvature, as columns",
  unbounded = "for users: the names of those that `parameters` marks so",
  dispersion = "its value, whether estimated or held; NA if a formula gives each row its own"
)

# How the search for it ended, from set_estimates().
search_fields <- c(
  loglik = "the log-likelihood",
  iterations = "how many the search took",
  decrement = "twice the gain that a Newton step still promised",
  converged = "whether the search converged, or the chains mixed"
)

# What the family's estimate() adds to those.
assessment_fields <- c(
  df = "the number of parameters estimated",
  nobs = "the number of cases in the likelihood",
  notes = "the warnings that it raises"
)

# Models in time, from series_data() or spatial_data().
time_fields <- c(
  axis = "the grid of times",
  step = "the user's `step`, if any"
)

# Count series, from series_data() and the family's settings.
series_fields <- c(
  time = "the expression for the time column",
  from_ts = "TRUE if the counts came as a ts, or absent",
  condition_on = "how many initial times the likelihood leaves out"
)

# Models in space, from spatial_data() and the family's settings.
space_fields <- c(
  index = "the expressions for the site, time and coordinate columns",
  sites = "the distinct sites, sorted",
  places = "their coordinates, with no columns if there are none",
  distance = "euclidean or greatcircle",
  crs = "the reference system of an sf table",
  correlation = "the spatial correlation function"
)

# Sites that are the areas of a map.
map_fields <- c(
  neighbours = "the pairs of sites that are neighbours, each once, in two columns",
  outlines = "each site's polygons as the `rings` that polypath() takes, and whether in `degrees`"
)

# Those of a `group`'s fields that the fit has, as a plain list.
fields_of <- function(fit, group) {
  wanted <- names(group)
  .subset(fit, wanted[wanted %in% names(fit)])
}

# The fit with a named list of `fields` put in. One that is NULL is kept, as NULL.
with_fields <- function(fit, fields) {
  fit[names(fields)] <- fields
  fit
}

without_fields <- function(fit, group) {
  fit[names(group)] <- NULL
  fit
}
