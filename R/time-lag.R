# The values of a vector `n` rows earlier, and `default` before its start. It is fable's lag().
lagged <- function(x, n = 1L, default = NA) {
  rows <- seq_len(NROW(x)) - check_whole(n, 0L)
  before_start <- rows < 1L
  rows[before_start] <- NA
  values <- take_rows(x, rows)
  values[before_start] <- default
  values
}

# Warns of a term such as a lag, whose values would be others if the rows were in order of their
# `position` in time.
warn_if_terms_need_order <- function(fit, position) {
  if (!is.unsorted(position)) return(invisible())
  rows <- order(position)
  variables <- fitted_variables(fit)
  expressions <- frame_expressions(fit)
  needs_order <- function(name) {
    expression <- expressions[[name]]
    inputs <- used_variables(expression)
    if (is_row_wise(expression, environment(fit$terms))) return(FALSE)
    if (length(inputs) == 0L || !all(inputs %in% names(variables))) return(FALSE)
    sorted <- evaluate_term(fit, expression, take_rows(variables[inputs], rows))
    !same_column(sorted, take_rows(fit$model[[name]], rows))
  }
  name <- Find(needs_order, names(expressions))
  if (is.null(name)) return(invisible())
  warn(
    "input", backticked(name), " goes by the order of the rows, which is not that of time. Sort ",
    "`data` by time first."
  )
}
