# The table of a fit's parameters, `fit$parameters`. It has a row for each of all_parameters() and
# of the rows of `fit$covariance`. Code goes by position and by these columns, as names can repeat.
#
# * `name`: as it is shown.
# * `part`: the linear predictor that it is a term of, or the family's own name for its kind.
# * `term`: its name within that part. The cells of one matrix share theirs.
# * `scale`: "link" for a term of a linear predictor; "log" for the log of the field that `part`
#   names; "positive" for a value whose interval is made on the log scale; "correlation" for one
#   made on Fisher's, and "share" on the logit; otherwise "plain".
# * `lower`, `upper`: the ends of its range.
# * `nuisance`: whether coef() leaves it out by default. Those that it does come last.
# * `unbounded`: whether it has run off to infinity or to an edge, and so has no standard error.
# * `held`: whether it was held on an edge, and not estimated.

# Rows of that table as a list of columns; set_estimates() adds `unbounded`.
new_parameters <- function(part, term, name = term, scale = "link", lower = -Inf, upper = Inf,
                           nuisance = FALSE, held = FALSE) {
  n <- length(term)
  list(
    name = as.character(name), part = rep_len(part, n), term = as.character(term),
    scale = rep_len(scale, n), lower = rep_len(lower, n), upper = rep_len(upper, n),
    nuisance = rep_len(nuisance, n), held = rep_len(held, n)
  )
}

bind_parameters <- function(a, b) {
  if (is.null(a)) return(b)
  for (column in names(b)) a[[column]] <- c(a[[column]], b[[column]])
  a
}

# The row of a log dispersion that is the same for all counts; NULL unless the fit estimates it.
log_dispersion_parameter <- function(fit, part = "dispersion") {
  if (!estimates_dispersion(fit, part)) return(NULL)
  name <- c(dispersion = "log(dispersion)", zero_dispersion = "zero_log(dispersion)")[[part]]
  new_parameters(part, "(Intercept)", name, "log", nuisance = TRUE)
}

# `parameters` and, unless `result` held the dispersion, the row of its log.
with_log_dispersion <- function(parameters, fit, result) {
  bind_parameters(parameters, if (is.na(result$held_dispersion)) log_dispersion_parameter(fit))
}

all_parameters <- function(fit) c(fit$coefficients, fit$nuisance)

# The values of one part's parameters.
part_values <- function(fit, part) all_parameters(fit)[fit$parameters$part == part]

# Where the j-th parameter stands among those of its part.
place_in_part <- function(fit, j) j + 1L - match(fit$parameters$part[j], fit$parameters$part)

# The names of the parameters of the given parts that have no finite estimate.
unbounded_names <- function(fit, parts) {
  fit$parameters$name[fit$parameters$unbounded & fit$parameters$part %in% parts]
}

# The fit with a new flag for each parameter, and the names that users read to match.
with_unbounded <- function(fit, unbounded) {
  fit$parameters$unbounded <- unbounded
  fit$unbounded <- fit$parameters$name[unbounded]
  fit
}

# The fit at other values of all_parameters(), and so without any posterior draws.
with_parameters <- function(fit, values) {
  nuisance <- fit$parameters$nuisance
  fit$coefficients[] <- values[!nuisance]
  fit$nuisance[] <- values[nuisance]
  fit$draws <- NULL
  replace_logged(fit, fit$parameters, values)
}

# `fields`, with each one whose log is a parameter set from `values`.
replace_logged <- function(fields, parameters, values) {
  for (j in which(parameters$scale == "log")) fields[[parameters$part[j]]] <- exp(values[[j]])
  fields
}

# Other packages' names for the parts.
component_aliases <- c(
  full = "all", cond = "count", conditional = "count", zi = "zero", zero_inflated = "zero"
)

# The part that a user asks for as `component` or, in pscl's spelling, as `model`. `also` has
# parts that will do although they have no formula.
check_component <- function(fit, component, default = "all", model = NULL, also = NULL) {
  if (!is.null(component) && !is.null(model)) abort_input("Give `component` or `model`, not both.")
  asked <- component %||% model %||% default
  if (isTRUE(asked %in% names(component_aliases))) asked <- component_aliases[[asked]]
  choices <- union(c("all", names(fit$parts)), also)
  check_choice(asked, choices, if (is.null(model)) "component" else "model")
}

# The positions of the parameters that a user's `component` asks for, named as they are to be shown.
component_index <- function(fit, component = NULL, complete = TRUE, model = NULL) {
  table <- fit$parameters
  also <- if (!is.null(component %||% model)) {
    c("dispersion", "random", "arma")[c(estimates_dispersion(fit), is_grouped(fit), has_lags(fit))]
  }
  chosen <- check_component(fit, component, model = model, also = also)
  index <- if (chosen != "all" && (chosen != "count" || has_zero_part(fit))) {
    which(setNames(table$part == chosen, table$term))
  } else {
    # In full, "all" adds the nuisance parameters other than the log of a single dispersion.
    added <- !is.null(component) & chosen == "all" & table$scale != "log"
    which(setNames(!table$nuisance | added, table$name))
  }
  if (check_flag(complete)) index else index[!is.na(all_parameters(fit)[index])]
}

is_positive_parameter <- function(fit) fit$parameters$scale == "positive"

# Neither a posterior nor a variance has a Wald test against 0.
has_wald_test <- function(fit) {
  !has_draws(fit) & !fit$parameters$scale %in% c("positive", "correlation", "share")
}

# Where each parameter stands among `names`, which may leave out the aliased ones; NA if it does
# not. Names that repeat are matched in their order.
match_parameters <- function(fit, names) {
  own <- fit$parameters$name
  given <- make.unique(as.character(names))
  aliased <- is.na(all_parameters(fit))
  listed <- !aliased | all(make.unique(own)[aliased | !fit$parameters$nuisance] %in% given)
  replace(rep(NA_integer_, length(own)), listed, match(make.unique(own[listed]), given))
}

# Refuses any of the `used` names that several parameters share.
check_unambiguous <- function(used, names, argument, advice) {
  shared <- intersect(used, names[duplicated(names)])
  if (length(shared) == 0L) return(invisible())
  abort_input(
    "`", argument, "` names ", backticked(shared), ", which is the name of more than one ",
    "coefficient. ", advice, ", or rename a variable."
  )
}
