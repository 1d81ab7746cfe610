# What a prediction for a known group leaves uncertain, from the tables of R/groups-exact.R.

# Of the `rows` from frame_predictors(), those at `index`, without their columns.
predictor_rows <- function(rows, index) {
  # A value that the rows share stays one.
  take <- function(x) if (length(x) == length(rows$names)) x[index] else x
  out <- list(names = index, eta = lapply(rows$eta, take))
  if (!is.null(rows$variance)) out$variance <- lapply(rows$variance, take)
  out
}

# As take_rows(), for a list that has the `weights` of tables.
table_rows <- function(tables, index) {
  c(take_rows(tables[names(tables) != "weights"], index), list(weights = tables$weights[index]))
}

# The parts whose effects move a `type` of prediction.
type_predictors <- function(fit, type) {
  if (type %in% c("count", "link")) return("count")
  only_zero <- type == "structural_zero" || (type == "prob_zero" && truncates_counts(fit))
  if (only_zero) "zero" else c("count", "zero")
}

# For each row, the standard deviation and then the quantiles `p` of linked_prediction(). That
# varies over the exact posterior of any effects that have one, and has a normal error besides.
prediction_spread <- function(fit, rows, uses, type, error_sd, p) {
  centre <- linked_prediction(fit, rows, type)
  if (type == "link") centre[is_unexposed_mean(centre)] <- -Inf
  out <- cbind(error_sd, centre + outer(error_sd, qnorm(p)), deparse.level = 0L)
  parts <- if (uses_exact_terms(fit, uses)) exact_parts(fit)
  known <- intersect(exact_rows(parts, uses), which(is.finite(centre + error_sd)))
  if (length(known) == 0L) return(out)
  for (batch in table_batches(fit, parts, uses, known)) {
    tables <- row_tables(fit, parts, uses_rows(uses, batch), type_predictors(fit, type))
    # So many places at a time take little memory.
    piece <- cumsum(as.double(lengths(tables$weights))) %/% 2e5
    for (at in split(seq_along(batch), as.integer(piece))) {
      own <- table_rows(tables, at)
      values <- place_values(fit, predictor_rows(rows, batch[at]), own, type)
      out[batch[at], ] <- table_summary_cpp(own$weights, values, error_sd[batch[at]], p)
    }
  }
  out
}

uses_exact_terms <- function(fit, uses) any(has_known_groups(uses[exact_terms(fit)]))

# linked_prediction() at each place of the `rows`' tables, end to end.
place_values <- function(fit, rows, tables, type) {
  linked <- function(rows) {
    values <- linked_prediction(fit, rows, type)
    # The log or logit of what has underflowed must stay finite.
    infinite <- which(is.infinite(values))
    replace(values, infinite, -sign(values[infinite]) * unexposed_log_mean)
  }
  heights <- vapply(tables$weights, nrow, 0L)
  widths <- vapply(tables$weights, ncol, 0L)
  count <- axis_rows(rows, tables, "count", heights)
  if (all(widths == 1L)) return(linked(count))
  zero <- axis_rows(rows, tables, "zero", widths)
  down <- sequence(rep(heights, widths), from = rep(cumsum(heights) - heights + 1L, widths))
  across <- rep(seq_len(sum(widths)), rep(heights, widths))
  if (type == "prob_zero") {
    both <- predictor_rows(count, down)
    both$eta$zero <- zero$eta$zero[across]
    return(linked(both))
  }
  # Every other type is a sum of one function of each predictor.
  linked(count)[down] + (linked(zero) - rep(linked(rows), widths))[across]
}

# Each of the `rows` at each place of its table along one `part`, where it has `sizes` places.
axis_rows <- function(rows, tables, part, sizes) {
  table <- rep(seq_along(sizes), sizes)
  shift <- tables$first[, part][table] + tables$step[, part][table] * (sequence(sizes) - 1)
  rows <- predictor_rows(rows, table)
  rows$eta[[part]] <- rows$eta[[part]] + shift
  rows
}
