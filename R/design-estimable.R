# Predictions that would need a coefficient which the fitted rows do not determine.

# Which rows a part's coefficients were estimated from, if their covariates are known.
informative_rows <- function(fit, part) {
  truncated <- part != "zero" && truncates_counts(fit)
  !is.na(response(fit)) & prior_weights(fit) > 0 & (!truncated | response(fit) > 0)
}

informative_matrix <- function(fit, part) {
  x <- part_matrix(fit, part)
  x[informative_rows(fit, part) & complete.cases(x), , drop = FALSE]
}

# The rows of a new frame whose linear predictor needs a coefficient that is aliased.
aliased_rows <- function(fit, part, frame) {
  if (!anyNA(part_values(fit, part))) return(integer())
  empty_level_rows(fit, part, frame) %||%
    not_estimable(part_matrix(fit, part, frame), informative_matrix(fit, part))
}

# Refuses rows whose prediction needs a coefficient that was not estimated. A hurdle's count part
# may lack one for rows like its own zeros; their mean hardly depends on it, so that is a warning.
check_estimable <- function(fit, part, frame, where = "`newdata`") {
  doubtful <- aliased_rows(fit, part, frame)
  if (length(doubtful) == 0L) return(invisible())
  problem <- aliasing_problem(fit, part, frame, doubtful, where)
  like_zeros <- part != "zero" && truncates_counts(fit) && (
    !is.null(empty_level_rows(fit, part, frame)) ||
      length(not_estimable(part_matrix(fit, part, frame), part_matrix(fit, part))) == 0L
  )
  if (!like_zeros) abort_input(problem, ", so there is no estimate of it.")
  warn("input", problem, ", and was taken as 0.")
}

# What the `rows` of a frame lack, as the start of a sentence. Where a level has no rows, it may be
# another level's coefficient that is aliased, so the level itself is named.
aliasing_problem <- function(fit, part, frame, rows, where) {
  factors <- Filter(is.factor, .subset(frame, variable_names(fit$parts[[part]])[-1L]))
  unseen <- Map(function(x, name) {
    setdiff(as.character(x[rows]), as.character(fit$model[[name]][informative_rows(fit, part)]))
  }, factors, names(factors))
  unseen <- Filter(length, unseen)
  lacking <- if (length(unseen) > 0L) {
    paste0(
      "the level ", quoted(unseen[[1L]]), " of ", backticked(names(unseen)[1L]),
      ", which no row informs and so"
    )
  } else {
    paste0(backticked(names(which(is.na(part_values(fit, part))))), ", which")
  }
  paste0(
    "The prediction for ", in_rows(rownames(frame)[rows]), " of ", where, " depends on ", lacking,
    " is aliased (NA)"
  )
}

# The count part's design for new data, with that check.
new_design_matrix <- function(fit, frame) {
  check_estimable(fit, "count", frame)
  design_matrix(fit, frame)
}
