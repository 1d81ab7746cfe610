# From new data to a model frame with the types and levels that were fitted.

# The variables that new data must hold.
needed_columns <- function(fit) {
  variables <- all.vars(call("(", attr(delete.response(fit$terms), "predvars"), fit$call$offset))
  setdiff(variables, names(environment(fit$terms)))
}

# The model frame of new data, without a response.
new_frame <- function(fit, newdata) {
  newdata <- plain_data(newdata, "newdata")
  if (!is.data.frame(newdata)) {
    newdata <- with_input_errors(list2DF(as.list(newdata)), "`newdata` is not a table")
  }
  missing <- setdiff(needed_columns(fit), names(newdata))
  if (length(missing) > 0L && "$" %in% all.names(call("(", fit$formula, fit$call$offset))) {
    abort_input(
      "The fit takes a variable with `$`, which `newdata` cannot replace. Refit it with bare ",
      "column names, such as `x` for `d$x`."
    )
  }
  if (length(missing) > 0L) abort_missing_columns(missing, newdata, "newdata")
  frame <- evaluate_frame(delete.response(fit$terms), newdata, "newdata")
  for (name in names(frame)) frame[[name]] <- match_column(frame[[name]], fit$model[[name]], name)
  env <- environment(fit$terms)
  offset <- evaluate_argument(fit$call$offset, "offset", newdata, env, env)
  frame <- add_frame_column(frame, "offset", offset)
  check_finite_columns(frame, which(!clean_columns_cpp(frame)))
  frame
}

# A new column, with the type and levels of the one that was fitted.
match_column <- function(new, old, name) {
  if (is.factor(old)) {
    levels <- levels(old)
    if (identical(class(new), class(old)) && identical(levels(new), levels)) return(new)
    unseen <- setdiff(as.character(new[!is.na(new)]), levels)
    if (length(unseen) > 0L) {
      abort_input(
        "`", name, "` has the new level ", quoted(unseen), " in `newdata`. ",
        "The fit knows ", quoted(levels, 8L), "."
      )
    }
    return(factor(as.character(new), levels, ordered = is.ordered(old)))
  }
  if (is.logical(new) && all(is.na(new)) && !is.logical(old)) return(as.double(new))
  if (.MFclass(new) != .MFclass(old)) {
    abort_input(
      "`", name, "` is ", class(new)[1L], " in `newdata`, but was ", class(old)[1L], " in the fit."
    )
  }
  new
}
