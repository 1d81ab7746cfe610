# From new data to a model frame with the types, levels and meanings that were fitted.

# The expression that makes each column of the frame but the response, by the column's name.
frame_expressions <- function(fit) {
  terms <- delete.response(fit$terms)
  expressions <- setNames(as.list(attr(terms, "predvars"))[-1L], variable_names(terms))
  c(expressions, `(offset)` = fit$call$offset)
}

# The variables that new data must hold, for all but the frame's columns named in `without`.
needed_columns <- function(fit, without = NULL) {
  expressions <- frame_expressions(fit)
  variables <- lapply(expressions[!names(expressions) %in% without], used_variables)
  setdiff(as.character(unlist(variables)), names(environment(fit$terms)))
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
  needed <- needed_columns(fit, without)
  missing <- setdiff(needed, names(newdata))
  if (length(missing) > 0L && "$" %in% all.names(call("(", fit$terms, fit$call$offset))) {
    abort_input(
      "The fit takes a variable with `$`, which `newdata` cannot replace. Refit it with bare ",
      "column names, such as `x` for `d$x`."
    )
  }
  if (length(missing) > 0L) abort_missing_columns(missing, newdata, "newdata")
  past <- fitted_variables(fit)
  for (name in intersect(needed, names(past))) {
    newdata[[name]] <- match_time_class(newdata[[name]], past[[name]], name)
  }
  expressions <- frame_expressions(fit)
  for (name in intersect(without, names(expressions))) {
    expressions[[name]] <- stand_in_column(fit, name, nrow(newdata))
  }
  terms <- delete.response(fit$terms)
  in_formula <- names(expressions) != "(offset)"
  attr(terms, "predvars") <- as.call(c(quote(list), unname(expressions[in_formula])))
  frame <- evaluate_frame(terms, newdata, "newdata")
  env <- environment(fit$terms)
  offset <- evaluate_argument(expressions[["(offset)"]], "offset", newdata, env, env)
  frame <- add_frame_column(frame, "offset", offset)
  for (j in seq_along(expressions)) {
    name <- names(frame)[j]
    if (!is_row_wise(expressions[[j]]) && !repeats_the_fit(fit, expressions[[j]], past, newdata)) {
      frame[[j]] <- evaluate_after_past(fit, expressions[[j]], name, past, newdata) %||% frame[[j]]
    }
    frame[[j]] <- match_column(frame[[j]], fit$model[[name]], name)
  }
  check_finite_terms(fit, frame, which(!clean_columns_cpp(frame)))
  frame
}

# An offset of 0, or else a value that the column had.
stand_in_column <- function(fit, name, rows) {
  if (is_offset_column(name)) return(numeric(rows))
  column <- fit$model[[name]]
  take_rows(column, rep(which.max(complete.cases(column)), rows))
}

row_wise_functions <- c(
  "(", "+", "-", "*", "/", "^", "%%", "%/%", "<", "<=", ">", ">=", "==", "!=", "&", "|", "!", "I",
  "offset", "log", "log1p", "log2", "log10", "exp", "sqrt", "abs", "sin", "cos", "pmin", "pmax"
)

# Whether a variable is known to have, in each row, a value that depends on that row alone. Bases
# such as poly() do once the fit has fixed them; a factor does, as its levels are matched later.
is_row_wise <- function(x, outermost = TRUE) {
  if (!is.call(x)) return(TRUE)
  fixed <- any(c("coefs", "Boundary.knots") %in% names(x)) || is_factor_call(x) && length(x) == 2L
  (deparse1(x[[1L]]) %in% row_wise_functions || outermost && fixed) &&
    all(vapply(as.list(x)[-1L], is_row_wise, NA, outermost = FALSE))
}

same_column <- function(a, b) {
  plain <- function(x) if (is.factor(x)) as.character(x) else as.vector(unclass(x))
  isTRUE(all.equal(plain(a), plain(b), tolerance = 1e-10))
}

# Whether `newdata` has all the fitted rows, with the values that an expression's variables had
# there.
repeats_the_fit <- function(fit, expression, past, newdata) {
  if (in_time(fit) || nrow(newdata) < nrow(past)) return(FALSE)
  rows <- match(attr(fit$model, "row.names"), attr(newdata, "row.names"))
  inputs <- intersect(all.vars(expression), intersect(names(past), names(newdata)))
  !anyNA(rows) && all(vapply(inputs, function(name) {
    same_column(take_rows(newdata[[name]], rows), past[[name]])
  }, NA))
}

# A variable such as `date - min(date)` at the new rows, evaluated on them and the fitted ones
# together. It is an error if that changes the fitted ones. NULL if the fit did not keep its inputs.
evaluate_after_past <- function(fit, expression, name, past, newdata) {
  inputs <- setdiff(all.vars(expression), names(environment(fit$terms)))
  if (!all(inputs %in% names(past)) || length(inputs) == 0L) return(NULL)
  both <- Map(function(old, new) {
    if (is.matrix(old)) return(with_input_errors(rbind(old, new), "`newdata` has another matrix"))
    c(old, if (is.factor(old)) as.factor(new) else if (is.factor(new)) as.character(new) else new)
  }, past[inputs], newdata[inputs])
  value <- with_input_errors(
    plain_column(eval(expression, both, environment(fit$terms))),
    "The formula cannot be evaluated in `newdata`"
  )
  old <- seq_len(nrow(past))
  whole <- NROW(value) == nrow(past) + nrow(newdata)
  if (!whole || !same_column(take_rows(value, old), fit$model[[name]])) {
    abort_input(
      backticked(gsub("^\\((.*)\\)$", "\\1", name)), " depends on the other rows, and with those ",
      "of `newdata` it no longer has the values that were fitted. Make it a column, or ",
      "write its constants as numbers; `scale()` and `poly()` keep theirs."
    )
  }
  take_rows(value, -old)
}

# Dates, date-times and durations count in different units, so a new one takes the class of the old.
match_time_class <- function(new, old, name) {
  if (inherits(old, "POSIXct") && inherits(new, "Date")) {
    return(as.POSIXct(format(new), tz = attr(old, "tzone")[1L] %||% ""))
  }
  if (inherits(old, "POSIXct") && inherits(new, "POSIXt")) {
    return(`attr<-`(as.POSIXct(new), "tzone", attr(old, "tzone")))
  }
  if (inherits(old, "Date") && inherits(new, "POSIXt")) return(as.Date(as.POSIXlt(new)))
  if (inherits(old, "difftime") && inherits(new, "difftime")) return(`units<-`(new, units(old)))
  kinds <- c(wrapped_classes, "Date", "POSIXct", "yearmon", "yearqtr")
  kind <- function(x) intersect(kinds, class(x))[1L]
  if (!identical(kind(new), kind(old)) && !all(is.na(new))) abort_other_type(new, old, name)
  new
}

abort_other_type <- function(new, old, name) {
  abort_input(
    "`", name, "` is ", class(new)[1L], " in `newdata`, but was ", class(old)[1L], " in the fit."
  )
}

# A new column, with the type and levels of the one that was fitted.
match_column <- function(new, old, name) {
  if (is.factor(old)) {
    levels <- levels(old)
    if (identical(class(new), class(old)) && identical(levels(new), levels)) return(new)
    unseen <- setdiff(as.character(new), c(levels, NA))
    if (length(unseen) > 0L) {
      abort_input(
        "`", name, "` has the new level ", quoted(unseen), " in `newdata`. ",
        "The fit knows ", quoted(levels, 8L), "."
      )
    }
    return(factor(as.character(new), levels, exclude = NULL, ordered = is.ordered(old)))
  }
  if (is.logical(new) && all(is.na(new)) && !is.logical(old)) return(as.double(new))
  if (.MFclass(new) != .MFclass(old)) abort_other_type(new, old, name)
  new
}
