# Which group of a special term each row is in, fitted or new.

# A term with effects has one group of all the rows, if it names no others.
has_groups <- function(term) !is.null(term$group) || term$role == "effects"

# The expressions that the groups of some terms are combinations of.
group_expressions <- function(terms) {
  unlist(lapply(terms, function(term) joined_columns(term$group, ":")))
}

# The terms, each with the name of the frame's `column` for its groups: their own, unless that is
# `taken`, or another term computes with it. Groups that are date-times keep their `zone`.
with_group_columns <- function(terms, taken, data) {
  computed <- Filter(is.call, group_expressions(terms))
  taken <- c(taken, all.vars(sum_of(computed)))
  lapply(terms, function(term) {
    if (!has_groups(term)) return(term)
    term$column <- if (term$name %in% taken) paste0("(", term$name, ")") else term$name
    x <- data[[term$name]]
    if (inherits(x, "POSIXct")) term$zone <- attr(x, "tzone")[1L] %||% ""
    term
  })
}

# Of some terms, the first with each column of groups.
first_of_each_grouping <- function(terms) {
  terms <- Filter(has_groups, terms)
  terms[!duplicated(vapply(terms, `[[`, "", "column"))]
}

add_group_columns <- function(frame, terms, data, env) {
  for (term in first_of_each_grouping(terms)) {
    groups <- term_groups(term, data, env, nrow(frame))
    frame[[term$column]] <- check_row_count(frame, term$name, groups)
  }
  frame
}

# Each row's group, as a factor. `where` names the data.
group_factor <- function(term, data, env, where = "data") {
  columns <- lapply(joined_columns(term$group, ":"), function(expression) {
    as_groups(index_column(expression, data, env, where), deparse1(expression))
  })
  Reduce(cross_ids, columns)
}

as_groups <- function(x, name) as_ids(check_groups(x, name))

check_groups <- function(x, name) {
  if (!is.atomic(x) || !is.null(dim(x))) abort_argument(name, "one column of groups", x)
  if (!is.double(x) || is.object(x)) return(x)
  values <- unique(x)
  if (any(is.infinite(values)) || any(values %% 1 != 0, na.rm = TRUE)) {
    abort_input(
      "`", name, "` gives the groups of a random effect, but has values that are not whole. If ",
      "they are labels, write `factor(", name, ")`. Two parts are written without parentheses."
    )
  }
  x
}

# Warns of groups whose names are blank, or so alike that they may be one.
warn_if_similar_groups <- function(fit, terms) {
  for (term in first_of_each_grouping(terms)) {
    labels <- levels(fit$model[[term$column]])
    if (identical(labels[1L], "")) {
      warn(
        "input", "`", term$name, "` is blank in some rows, which are taken as one group. If their ",
        "group is unknown, make it NA, as `read.csv(na.strings = \"\")` does."
      )
    }
    plain_numbers <- !any(grepl("[^0-9:]|(^|:)0.", labels))
    if (!plain_numbers) warn_if_similar_ids(labels, term$name, "groups")
  }
}

# As term_levels(), for groups that are matched by the value of `term$group`.
new_group_levels <- function(fit, term, newdata) {
  inputs <- used_variables(term$group)
  inputs <- inputs[!inputs %in% names(environment(fit$terms))]
  absent <- inputs[!inputs %in% names(newdata)]
  if (length(absent) > 0L) {
    abort_input(
      "`newdata` has no column ", backticked(absent), ". Without groups, use `marginal = TRUE` ",
      "for the population, or `re.form = NA` for a typical group."
    )
  }
  fitted <- .subset2(fit$model, term$column)
  groups <- if (is.name(term$group)) {
    named_group_levels(term, .subset2(newdata, term$name), fitted)
  } else {
    computed_group_levels(fit, term, inputs, newdata)
  }
  if (anyNA(groups$labels)) {
    # A level that addNA() made is no missing group.
    groups$labels[is.na(groups$labels) & !is.na(groups$level)] <- "NA"
  }
  if (anyNA(groups$level)) warn_if_nearly_known(groups, levels(fitted), term$name)
  groups
}

# For groups that are a variable, with the new values `x` and the `fitted` ones.
named_group_levels <- function(term, x, fitted) {
  if (inherits(x, "POSIXt") && !is.null(term$zone)) x <- .POSIXct(as.POSIXct(x), term$zone)
  level <- match_levels(check_groups(x, term$name), fitted, term$name)
  labels <- if (anyNA(level)) as.character(as_ids(x)) else levels(fitted)[level]
  list(level = level, labels = labels)
}

# Groups that an expression makes, such as `a:b` or `as.numeric(factor(site))`, may have other
# labels among other rows. So it is evaluated on the fitted rows and the new ones together, and a
# new row takes the level of the fitted rows that it is then grouped with.
computed_group_levels <- function(fit, term, inputs, newdata) {
  fitted <- as.integer(fit$model[[term$column]])
  past <- fitted_variables(fit)
  old <- seq_along(fitted)
  own <- fitted_row_numbers(fit, inputs, past, newdata)
  if (!anyNA(own)) {
    return(list(level = fitted[own], labels = as.character(fit$model[[term$column]][own])))
  }
  groups <- if (length(inputs) > 0L && all(inputs %in% names(past))) {
    both <- Map(bind_ids, past[inputs], newdata[inputs], inputs)
    with_input_errors(
      group_factor(term, both, environment(fit$terms), "newdata"),
      "The groups cannot be found in `newdata`"
    )
  }
  codes <- as.integer(groups)
  has_all_rows <- length(codes) == length(old) + nrow(newdata)
  grouped_as_fitted <- identical(match(codes[old], codes[old]), match(fitted, fitted))
  if (!has_all_rows || !grouped_as_fitted) {
    abort_input(
      "The groups `", term$name, "` depend on the other rows, so those of `newdata` cannot be ",
      "matched to them. Make them a column, and fit again."
    )
  }
  list(level = fitted[match(codes[-old], codes[old])], labels = as.character(groups[-old]))
}

# A variable's fitted values and then its new ones, with the known ids written as they were fitted.
bind_ids <- function(old, new, name) {
  if (!is_text(old) && !is_text(new)) return(bind_values(old, new))
  values <- distinct_ids(old)
  place <- match_ids(new, values, name)
  if (!anyNA(place[!is.na(new)])) return(c(old, values[place]))
  bind_values(old, ifelse(is.na(place), id_labels(new), id_labels(values)[place]))
}

# Warns of a new group that may be a known one, mistyped.
warn_if_nearly_known <- function(groups, known, name) {
  new <- unique(groups$labels[is.na(groups$level) & !is.na(groups$labels)])
  if (length(new) == 0L) return(invisible())
  alike <- match(loose_keys(new), loose_keys(known))
  near <- which(!is.na(alike) & !new %in% known)
  if (length(near) == 0L) return(invisible())
  warn(
    "input", backticked(name), " has ", quoted(new[near]), " in `newdata`, which is taken as a ",
    "new group, though the fit has ", quoted(known[alike[near]]), "."
  )
}
