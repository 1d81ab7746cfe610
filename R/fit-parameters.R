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

# The rows of `a` and then those of `b`. Either may be NULL.
bind_parameters <- function(a, b) {
  if (is.null(a)) return(b)
  for (column in names(b)) {
    a[[column]] <- c(a[[column]], b[[column]])
  }
  a
}

# A list of columns as a data frame, without the checks that would show in the time of a small fit.
parameter_table <- function(columns) {
  rows <- seq_along(columns$name)
  attributes(columns) <- list(names = names(columns), class = "data.frame", row.names = rows)
  columns
}

# The row of a log dispersion that is the same for all counts; NULL unless the fit estimates it.
log_dispersion_parameter <- function(fit, part = "dispersion") {
  if (!estimates_dispersion(fit, part)) return(NULL)
  name <- if (part == "dispersion") "log(dispersion)" else "zero_log(dispersion)"
  new_parameters(part, "(Intercept)", name, "log", nuisance = TRUE)
}

# `parameters` and, unless `result` held the dispersion, the row of its log.
with_log_dispersion <- function(parameters, fit, result) {
  if (!is.na(result$held_dispersion)) return(parameters)
  bind_parameters(parameters, log_dispersion_parameter(fit))
}

all_parameters <- function(fit) c(fit$coefficients, fit$nuisance)

# The values of one part's parameters.
part_values <- function(fit, part) all_parameters(fit)[fit$parameters$part == part]

# Where the j-th parameter stands among those of its part.
place_in_part <- function(fit, j) {
  parts <- fit$parameters$part
  first <- match(parts[j], parts)
  j - first + 1L
}

# The names of the parameters of the given parts that have no finite estimate.
unbounded_names <- function(fit, parts) {
  table <- unclass(fit$parameters)
  table$name[table$unbounded & table$part %in% parts]
}

# The fit with a new flag for each parameter, and the names that users read to match.
with_unbounded <- function(fit, unbounded) {
  fit$parameters$unbounded <- unbounded
  fit$unbounded <- fit$parameters$name[unbounded]
  fit
}

# The fit at other values of all_parameters().
with_parameters <- function(fit, values) UseMethod("with_parameters")

#' @export
with_parameters.default <- function(fit, values) {
  table <- unclass(fit$parameters)
  fit$coefficients[] <- values[!table$nuisance]
  fit$nuisance[] <- values[table$nuisance]
  replace_logged(fit, table, values)
}

# `fields`, with each one whose log is a parameter set from `values`.
replace_logged <- function(fields, parameters, values) {
  for (j in which(parameters$scale == "log")) {
    fields[[parameters$part[j]]] <- exp(values[[j]])
  }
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
  choices <- unique(c("all", names(fit$parts), also))
  argument <- if (is.null(model)) "component" else "model"
  check_choice(asked, choices, argument)
}

# The parts that a user can ask for although they may have no formula.
other_components <- function(fit) UseMethod("other_components")

#' @export
other_components.tallyfit <- function(fit) {
  names_where(dispersion = estimates_dispersion(fit), random = has_random_effects(fit))
}

# The positions of the parameters that a user's `component` asks for, named as they are to be shown.
component_index <- function(fit, component = NULL, complete = TRUE, model = NULL) {
  table <- unclass(fit$parameters)
  chosen <- "all"
  if (!is.null(component) || !is.null(model)) {
    chosen <- check_component(fit, component, model = model, also = other_components(fit))
  }
  whole_model <- chosen == "all" || chosen == "count" && !has_zero_part(fit)
  if (whole_model) {
    wanted <- !table$nuisance
    # Asked for by name, "all" adds the nuisance parameters but for the log of a single dispersion.
    if (!is.null(component) && chosen == "all") wanted <- wanted | table$scale != "log"
    names(wanted) <- table$name
  } else {
    wanted <- table$part == chosen
    names(wanted) <- table$term
  }
  index <- which(wanted)
  if (check_flag(complete)) return(index)
  index[!is.na(all_parameters(fit)[index])]
}

is_positive_parameter <- function(fit) fit$parameters$scale == "positive"

# Neither a posterior nor a variance has a Wald test against 0.
has_wald_test <- function(fit) {
  of_variance <- fit$parameters$scale %in% c("positive", "correlation", "share")
  !is.null(statistic_name(fit)) & !of_variance
}

# Where each parameter stands among `names`, which may leave out the aliased ones; NA if it does
# not. Names that repeat are matched in their order.
match_parameters <- function(fit, names) {
  own <- fit$parameters$name
  given <- make.unique(as.character(names))
  aliased <- is.na(all_parameters(fit))
  in_full_list <- make.unique(own)[aliased | !fit$parameters$nuisance]
  lists_aliased <- all(in_full_list %in% given)
  listed <- !aliased | lists_aliased
  positions <- rep(NA_integer_, length(own))
  positions[listed] <- match(make.unique(own[listed]), given)
  positions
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
