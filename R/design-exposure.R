# Rows without exposure. A population of 0 gives the count part an offset of -Inf: the count can
# only be 0, so the row says nothing about the parameters, and is predicted as 0.

# For each row of a frame, whether it is one.
unexposed_rows <- function(fit, frame = fit$model) {
  offset <- part_offset(fit, "count", frame)
  if (is.null(offset)) logical(nrow(frame)) else !is.na(offset) & offset == -Inf
}

is_offset_column <- function(name) name == "(offset)" | startsWith(name, "offset(")

# A quick look, which spares most fits the work of finding their offsets.
has_infinite_offset <- function(frame) {
  offsets <- .subset(frame, is_offset_column(names(frame)))
  any(vapply(offsets, function(x) is.double(x) && any(is.infinite(x)), NA))
}

# Refuses infinite values in the `columns` of a frame, but for the offsets of rows without exposure.
check_finite_terms <- function(fit, frame, columns) {
  if (length(columns) == 0L) return(invisible())
  if (!has_infinite_offset(frame)) return(check_finite_columns(frame, columns))
  offsets <- which(is_offset_column(names(frame)))
  check_finite_columns(frame, setdiff(columns, offsets))
  check_finite_columns(frame_rows(frame, !unexposed_rows(fit, frame)), offsets)
}

# Refuses a count in a row without exposure.
check_unexposed_counts <- function(fit, frame) {
  if (!has_infinite_offset(frame)) return(invisible())
  y <- frame[[1L]]
  rows <- if (is.numeric(y) && is.null(dim(y))) which(unexposed_rows(fit, frame) & y != 0)
  if (length(rows) == 0L) return(invisible())
  offsets <- names(frame)[is_offset_column(names(frame))]
  name <- Find(function(name) any(frame[[name]][rows] == -Inf), offsets)
  advice <- paste0(
    " Was the log of 0 taken? An exposure of 0 can have no cases, but `", names(frame)[1L],
    "` is ", first_few(y[rows]), " there."
  )
  abort_rows(frame, name, rows, "is infinite", advice)
}

# A regression's frame, with a weight of 0 for each such row.
without_unexposed_weight <- function(fit) {
  if (!has_infinite_offset(fit$model)) return(fit$model)
  with_weights(fit, prior_weights(fit) * !unexposed_rows(fit))$model
}

without_infinite <- function(x) replace(x, is.infinite(x), max(x[is.finite(x)]))

# Stands in for the log of a mean of 0. Its exponential is exactly 0 whatever is added to it, and
# unlike -Inf it can be subtracted and differentiated.
unexposed_log_mean <- -1e4

is_unexposed_mean <- function(eta) !is.na(eta) & eta < unexposed_log_mean / 2

# A regression's linear predictors `eta`, by part, with stand-ins for their infinite values.
finite_predictors <- function(fit, eta) {
  if (sum(eta$count, na.rm = TRUE) > -Inf) return(eta)
  if (excludes_zeros(fit)) {
    abort_input("An exposure of 0 gives a count of 0, which a zero-truncated model cannot have.")
  }
  unexposed <- which(eta$count == -Inf)
  eta$count[unexposed] <- unexposed_log_mean
  for (part in setdiff(active_parts(fit), "count")) {
    # Far enough out for a probability of 0 or 1, and near enough for every link's arithmetic.
    limit <- 30
    eta[[part]][unexposed] <- pmin(pmax(eta[[part]][unexposed], -limit), limit)
  }
  eta
}
