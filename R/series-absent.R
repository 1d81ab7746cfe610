# A table of incidents has no row for a time without any. Read as gaps, those times leave only the
# positive counts, whose mean is too high.

# The fewest absent rows, and the least share of the times, that are worth a warning.
many_absent <- c(rows = 5, share = 0.05)

# Where this many zeros are expected, the chance of none is 5%.
telling_zeros <- 3

# Warns if many times have no row, no count is 0, and the counts are such that some should be.
# `index` is from time_index(), for the rows of the `frame`.
warn_if_zero_rows_absent <- function(frame, index) {
  times <- max(index$position)
  if (times - nrow(frame) < many_absent[["rows"]]) return(invisible())
  y <- frame[[1L]]
  y <- y[!is.na(y)]
  if (min(y) == 0) return(invisible())
  expected <- unseen_zeros(y)
  if (expected < telling_zeros) return(invisible())
  absent <- setdiff(seq_len(times), index$position)
  absent <- absent[!is_closed(index$axis, index$position, absent)]
  open <- nrow(frame) + length(absent)
  many <- length(absent) >= max(many_absent[["rows"]], many_absent[["share"]] * open)
  # The estimate is a lower bound, which overdispersion can put several times too low.
  if (!many || expected < length(absent) / 10) return(invisible())
  warn(
    "input", "`", names(frame)[1L], "` is never 0, and ", big_number(length(absent)), " of the ",
    big_number(open), " times have no row, such as ", time_labels(index$axis, absent[1L]),
    ". They are taken as unknown; if they had no cases, every mean and forecast is too high. Add ",
    "their rows, with a count of 0, or of NA where it is unknown."
  )
}

# How many zeros the positive counts `y` imply: Chao's lower bound for a mixture of Poisson counts,
# from the numbers of ones and twos. Counts that come in packs, such as dozens, are of packs.
unseen_zeros <- function(y) {
  if (max(y) > min(y) && all(y %% min(y) == 0)) y <- y / min(y)
  ones <- as.double(sum(y == 1))
  ones * (ones - 1) / (2 * (sum(y == 2) + 1))
}
