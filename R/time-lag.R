# The values of a vector `n` rows earlier, and `default` before its start. It is fable's lag().
lagged <- function(x, n = 1L, default = NA) {
  rows <- seq_len(NROW(x)) - check_whole(n, 0L)
  values <- take_rows(x, replace(rows, rows < 1L, NA))
  values[rows < 1L] <- default
  values
}
