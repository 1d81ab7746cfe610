# Terms whose value in one row may depend on the other rows, such as `date - min(date)`, in new
# data.

row_wise_functions <- c(
  "(", "+", "-", "*", "/", "^", "%%", "%/%", "<", "<=", ">", ">=", "==", "!=", "&", "|", "!", "I",
  "offset", "log", "log1p", "log2", "log10", "exp", "sqrt", "abs", "sin", "cos", "pmin", "pmax"
)

# Whether a variable is known to have, in each row, a value that depends on that row alone. Bases
# such as poly() do once the fit has fixed them; a factor does, as its levels are matched later.
# `env` has the fit's constants, of which a vector would be recycled.
is_row_wise <- function(x, env, outermost = TRUE) {
  if (is.name(x)) return(length(env[[as.character(x)]]) <= 1L)
  if (!is.call(x)) return(TRUE)
  # Given one row, a poly() in several variables would take the second for its degree.
  basis <- "Boundary.knots" %in% names(x) || is.numeric(x$coefs[[1L]])
  plain_factor <- is_factor_call(x) && length(x) == 2L
  fixed_by_fit <- outermost && (basis || plain_factor)
  if (!fixed_by_fit && !called_name(x) %in% row_wise_functions) return(FALSE)
  all(vapply(as.list(x)[-1L], is_row_wise, NA, env, outermost = FALSE))
}

# Values that differ by less than this, relative to the largest in their column, differ by rounding.
same_value_tolerance <- 1e-10

# Whether each row of `a` has the value of that row of `b`, to within rounding.
same_values_by_row <- function(a, b) {
  if (is_text(a) || is_text(b)) {
    same <- id_labels(a) == id_labels(b)
  } else {
    a <- unclass(a)
    b <- unclass(b)
    largest <- max(0, abs(b[is.finite(b)]))
    same <- a == b | abs(a - b) <= same_value_tolerance * largest
  }
  same <- (!is.na(same) & same) | (is.na(a) & is.na(b))
  if (is.matrix(same)) rowSums(!same) == 0 else same
}

same_column <- function(a, b) {
  comparable <- is.atomic(a) && is.atomic(b) && NROW(a) == NROW(b) && NCOL(a) == NCOL(b)
  comparable && all(same_values_by_row(drop(a), drop(b)))
}

# For each row of `newdata`, the fitted row that it repeats: the one of the same name, if it has the
# same values of the variables `inputs`. NA if there is none, as always in a series, whose new rows
# are its future.
fitted_row_numbers <- function(fit, inputs, past, newdata) {
  rows <- match(attr(newdata, "row.names"), attr(fit$model, "row.names"))
  none <- rep(NA_integer_, length(rows))
  shared <- intersect(names(past), names(newdata))
  if (is_series(fit) || length(shared) == 0L || !all(inputs %in% shared)) return(none)
  # `rows`, with NA wherever the variable `name` has another value than in that fitted row.
  agreeing <- function(rows, name) {
    old <- take_rows(past[[name]], rows)
    new <- newdata[[name]]
    if (!is.atomic(new) || NCOL(new) != NCOL(old)) return(none)
    rows[!same_values_by_row(new, old)] <- NA
    rows
  }
  rows <- Reduce(agreeing, inputs, rows)
  has_every_row <- sum(!is.na(rows)) >= nrow(past)
  if (has_every_row && length(inputs) > 0L) return(rows)
  # Nothing but its place tells which row a term such as `gl(2, 100)` has.
  if (!has_every_row && length(inputs) == 0L) return(none)
  # A few rows could agree by chance, so the other variables must agree too.
  Reduce(agreeing, setdiff(shared, c(inputs, response_name(fit))), rows)
}

# The frame's column `name`, which the `expression` makes, at the rows of `newdata`.
evaluate_with_past <- function(fit, expression, name, past, newdata) {
  inputs <- setdiff(used_variables(expression), names(environment(fit$terms)))
  if (length(inputs) == 0L && NROW(unique(fit$model[[name]])) == 1L) {
    return(take_rows(fit$model[[name]], rep(1L, nrow(newdata))))
  }
  own <- fitted_row_numbers(fit, inputs, past, newdata)
  if (!anyNA(own)) return(take_rows(fit$model[[name]], own))
  if (!all(inputs %in% names(past))) return(evaluate_alone(fit, expression, name, newdata))
  # All the data that were given, of which the fit kept some.
  if (sum(!is.na(own)) == nrow(past)) {
    value <- evaluate_term(fit, expression, newdata)
    known <- which(!is.na(own))
    if (same_column(take_rows(value, known), take_rows(fit$model[[name]], own[known]))) {
      return(value)
    }
  }
  both <- Map(bind_values, past[inputs], newdata[inputs])
  old <- seq_len(nrow(past))
  value <- evaluate_term(fit, expression, both)
  whole <- NROW(value) == nrow(past) + nrow(newdata)
  if (!whole || !same_column(take_rows(value, old), fit$model[[name]])) abort_other_rows(name)
  if (!is_series(fit)) check_no_row_repeats(fit, expression, name, both, value)
  take_rows(value, -old)
}

evaluate_term <- function(fit, expression, data) {
  with_input_errors(
    plain_column(eval(expression, data, environment(fit$terms))),
    "The formula cannot be evaluated in `newdata`"
  )
}

# A term such as `cumsum(x)` goes by the order of the rows, and takes new ones to follow the fitted.
# That is a guess where a new row has the inputs of a fitted one, which it may be.
check_no_row_repeats <- function(fit, expression, name, both, value) {
  backwards <- rev(seq_len(NROW(value)))
  reversed <- evaluate_term(fit, expression, take_rows(both, backwards))
  if (same_column(take_rows(reversed, backwards), value)) return(invisible())
  keys <- do.call(paste, unname(as.data.frame(lapply(both, unclass))))
  old <- seq_len(nrow(fit$model))
  if (any(keys[-old] %in% keys[old])) abort_other_rows(name)
}

# Where the fit could not keep the inputs, as with a column of lists, the new rows are all there is.
# They must then have the same values twice over as they have once, and each by itself.
evaluate_alone <- function(fit, expression, name, newdata) {
  value <- evaluate_term(fit, expression, newdata)
  ends <- unique(c(1L, nrow(newdata)))
  alike <- nrow(newdata) > 1L && all(vapply(ends, function(i) {
    same_column(evaluate_term(fit, expression, frame_rows(newdata, i)), take_rows(value, i))
  }, NA))
  if (alike) value else abort_other_rows(name)
}

abort_other_rows <- function(name) {
  abort_input(
    backticked(gsub("^\\((.*)\\)$", "\\1", name)), " depends on the other rows, and with those ",
    "of `newdata` it no longer has the values that were fitted. Make it a column, or ",
    "write its constants as numbers; `scale()` and `poly()` keep theirs."
  )
}

# A variable's fitted values, and then its new ones.
bind_values <- function(old, new) {
  if (!is.null(dim(old))) return(with_input_errors(rbind(old, new), "`newdata` has another matrix"))
  if (is.factor(old)) {
    labels <- id_labels(new)
    known <- levels(old)[match_ids(new, levels(old))]
    labels <- c(as.character(old), ifelse(is.na(known), labels, known))
    return(factor(labels, union(levels(old), labels), ordered = is.ordered(old)))
  }
  c(old, if (is.factor(new)) as.character(new) else new)
}
