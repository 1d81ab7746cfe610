# From new data to a model frame with the types, levels and meanings that were fitted.

# The expression that makes each column of the frame but the response, by the column's name.
frame_expressions <- function(fit) {
  terms <- fit$terms
  expressions <- as.list(attr(terms, "predvars"))[-1L]
  names(expressions) <- variable_names(terms)
  c(expressions[seq_along(expressions) != attr(terms, "response")], `(offset)` = fit$call$offset)
}

# The variables that new data must hold, for all but the frame's columns named in `without`.
needed_columns <- function(fit, without = NULL, expressions = frame_expressions(fit)) {
  groups <- lapply(terms_in_role(fit, "columns"), `[[`, "group")
  used <- lapply(c(expressions[!names(expressions) %in% without], groups), used_variables)
  setdiff(as.character(unlist(used)), names(environment(fit$terms)))
}

as_new_data <- function(newdata) {
  newdata <- plain_data(newdata, "newdata")
  if (is.data.frame(newdata)) return(newdata)
  with_input_errors(list2DF(as.list(newdata)), "`newdata` is not a table")
}

# The model frame of new data, without a response. `without` names columns of the fit's frame that
# the caller has no use for: their variables are not asked for, and they hold a stand-in.
new_frame <- function(fit, newdata, without = NULL) {
  newdata <- as_new_data(newdata)
  expressions <- frame_expressions(fit)
  needed <- needed_columns(fit, without, expressions)
  check_new_columns(fit, newdata, needed)
  formed_terms <- terms_in_role(fit, "columns")
  # Groups are matched by their terms.
  groups <- unlist(lapply(formed_terms, `[[`, "column"))
  for (name in needed[!needed %in% groups]) {
    newdata <- with_matched_variable(newdata, name, fit)
  }

  # The columns that new rows cannot make by themselves go in as values.
  env <- environment(fit$terms)
  past <- lazily(fitted_variables(fit))
  for (name in names(expressions)) {
    if (name %in% without) {
      expressions[[name]] <- stand_in_column(fit, name, nrow(newdata))
    } else if (!is_row_wise(expressions[[name]], env)) {
      expressions[[name]] <- evaluate_with_past(fit, expressions[[name]], name, past(), newdata)
    }
  }
  terms <- delete.response(fit$terms)
  in_formula <- names(expressions) != "(offset)"
  attr(terms, "predvars") <- as.call(c(quote(list), unname(expressions[in_formula])))
  frame <- evaluate_frame(terms, newdata, "newdata")
  offset <- evaluate_argument(expressions[["(offset)"]], "offset", newdata, env, env)
  frame <- add_frame_column(frame, "offset", offset)

  for (name in names(frame)) {
    given <- .subset2(frame, name)
    matched <- match_column(given, .subset2(fit$model, name), name)
    if (!identical(matched, given)) frame[[name]] <- matched
  }
  check_finite_terms(fit, frame, which(!clean_columns_cpp(frame)))
  for (term in formed_terms) {
    frame <- with_new_term_matrix(term, fit, frame, newdata)
  }
  frame
}

check_new_columns <- function(fit, newdata, needed) {
  missing <- needed[!needed %in% names(newdata)]
  if (length(missing) == 0L) return(invisible())
  if ("$" %in% all.names(call("(", fit$terms, fit$call$offset))) {
    abort_input(
      "The fit takes a variable with `$`, which `newdata` cannot replace. Refit it with bare ",
      "column names, such as `x` for `d$x`."
    )
  }
  abort_missing_columns(missing, newdata, "newdata")
}

# `newdata`, with its variable `name` stored as the fitted one was, if the fit has kept that.
with_matched_variable <- function(newdata, name, fit) {
  inner <- fit$variables[[name]]
  old <- .subset2(fit$model, name) %||% inner
  if (is.null(old)) return(newdata)
  given <- .subset2(newdata, name)
  new <- if (is.object(given) || is.object(old)) match_time_class(given, old, name) else given
  if (!is.null(inner) || is.ordered(old)) new <- match_variable(new, old, name)
  if (!identical(new, given)) newdata[[name]] <- new
  newdata
}

# As with_term_matrix(), for a new frame. A row whose group is missing has missing values.
with_new_term_matrix <- function(term, fit, frame, newdata) {
  if (!has_groups(term)) return(with_term_matrix(term, fit, frame))
  groups <- resolved_levels(term, fit, newdata)
  frame[[term$column]] <- new_factor(groups$level, levels(fit$model[[term$column]]))
  frame <- with_term_matrix(term, fit, frame)
  frame[[column_names(list(term$call))]][is.na(groups$labels), ] <- NA
  frame
}

# An offset of 0, or else a value that the column had.
stand_in_column <- function(fit, name, rows) {
  if (is_offset_column(name)) return(numeric(rows))
  column <- fit$model[[name]]
  take_rows(column, rep(which.max(complete.cases(column)), rows))
}
