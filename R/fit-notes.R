# The notes that fits of any family can carry.

# A fast method that has taken this many iterations is on a slope that more would only follow.
endless_iterations <- 100L

# `endless` says that the search is known to be on such a slope.
convergence_note <- function(fit, endless = FALSE) {
  if (fit$converged) return(NULL)
  slow <- isTRUE(fit$method %in% c("em", "bfgs"))
  at_limit <- fit$iterations >= fit$control$maxit
  cut_short <- at_limit && (slow || fit$iterations < endless_iterations)
  advice <- if (cut_short && !endless) {
    paste0("Raise `control$maxit`", if (slow) ", or use the default `method`", ".")
  } else {
    paste0(
      "The likelihood may have no maximum; try a simpler model",
      if (in_time(fit)) " or, if the series keeps growing, a trend among the covariates", "."
    )
  }
  new_note(
    "convergence", "The fit did not converge: it stopped after ", fit$iterations,
    " iterations, short of the maximum. ", advice
  )
}

# What there is to say of a dispersion at an end of its range. `narrower` says that the model takes
# a distribution for counts that vary less than Poisson counts.
dispersion_note <- function(fit, part = "dispersion", what = "The dispersion", narrower = TRUE) {
  if (!estimates_dispersion(fit, part)) return(NULL)
  value <- .subset2(fit, part)
  if (isTRUE(value == 0)) {
    return(new_note(
      "boundary", what, " is estimated at its boundary, 0: the counts vary no more than Poisson ",
      "counts. The Poisson fit is returned.",
      if (narrower) " If they vary less, its intervals are too wide: use `dist = \"compois\"`."
    ))
  }
  if (!is_at_an_end(fit, part)) return(NULL)
  ends <- distribution_of(fit, part)$ends
  end <- if (isTRUE(value > 1)) ends[2L] else ends[1L]
  new_note("boundary", what, " is estimated at its boundary, ", end)
}

# Whether a dispersion that is the same in all rows has run off to a limit that the table describes.
is_at_an_end <- function(fit, part = "dispersion") {
  !is.null(distribution_of(fit, part)$ends) && is.null(fit$parts[[part]]) &&
    length(unbounded_names(fit, part)) > 0L
}

# `alone` says that no other parameter has run off with them.
separation_note <- function(names, where = NULL, cause = "only zeros, or none", penalty = FALSE,
                            alone = TRUE) {
  if (length(names) == 0L) return(NULL)
  new_note(
    "separation", "Separation", where, ": ", backticked(names, 8L), " ", has_or_have(names),
    " no finite estimate, and so no standard error", if (alone) "; the others remain valid",
    ". This happens when a level or range has ", cause, ". Merge levels or remove terms",
    if (penalty) ", or use `penalty = \"jeffreys\"`", "."
  )
}

# An exposure put in without its log is positive and spans more than any plausible log could. A log
# stays under the `largest`, and its range passes that of the log counts by less than `spread`.
plausible_offset <- c(largest = 50, spread = 15)

offset_note <- function(offset, y) {
  if (!any(is.finite(offset))) return(NULL)
  limits <- range(offset, finite = TRUE)
  if (limits[1L] < 0) return(NULL)
  widest <- plausible_offset[["spread"]] + log1p(max(y, na.rm = TRUE))
  plausible <- limits[2L] - limits[1L] < widest && limits[2L] < plausible_offset[["largest"]]
  if (plausible) return(NULL)
  new_note(
    "input", "The offset runs from ", short_number(limits[1L]), " to ", short_number(limits[2L]),
    ", but is added to the log of the mean. For an exposure, use `log(exposure)`."
  )
}

is_note <- function(note, type) inherits(note, paste0("tallyfit_warning_", type))

has_note <- function(fit, type) any(vapply(fit$notes, is_note, NA, type))

# Warns again of whatever makes a fit's forecasts doubtful.
repeat_doubts <- function(fit) {
  for (note in fit$notes) {
    unstable <- is_note(note, "roots") && is_note(note, "boundary")
    if (unstable || is_note(note, c("convergence", "outdated", "approximation"))) warning(note)
  }
}
