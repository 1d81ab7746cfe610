# What is noted about a regression after it is estimated.

regression_notes <- function(fit, count_part) {
  c(
    offset_note(count_part$predictors$count$offset, count_part$y),
    convergence_note(fit),
    dispersion_note(fit$dist, fit$dispersion),
    dispersion_note(fit$zero_dist, fit$zero_dispersion, "The zero part's dispersion"),
    if (length(fit$unbounded) > 0L) {
      c(unbounded_notes(fit, "count"), if (is_two_part(fit)) unbounded_notes(fit, "zero"))
    }
  )
}

unbounded_notes <- function(fit, part) {
  names <- intersect(fit$unbounded, names(fit$coefficients)[fit$component == part])
  if (c(count = "log(dispersion)", zero = "zero_log(dispersion)")[[part]] %in% fit$unbounded) {
    return(new_note(
      "boundary", "The dispersion of the ", part, " part is not identified, or runs off to ",
      "infinity", if (length(names) > 0L) paste(" along with", backticked(names)),
      ". Try the geometric distribution."
    ))
  }
  if (length(names) == 0L) return(NULL)
  if (part == "zero" && inherits(fit, "tallyfit_zip")) {
    note <- inflation_note(fit, names)
    if (!is.null(note)) return(note)
  }
  separation_note(names, if (is_two_part(fit)) paste0(" in the ", part, " part"))
}

# The probability of a structural zero has gone to 0, in all rows or in all but a few zeros that the
# count part could have produced as well.
inflation_note <- function(fit, names) {
  rows <- regression_rows(fit)
  weights <- prior_weights(fit)
  structural <- sum(weights * zero_part(fit, rows)$event)
  at_zero <- exp(count_function("log_mass", fit$dist, 0, count_mean(rows$eta), fit$dispersion))
  excess <- sum(weights * ((response(fit) == 0) - at_zero))
  none <- structural < 1e-3
  if (!none && excess > 2 * sqrt(sum(weights * at_zero * (1 - at_zero)))) return(NULL)
  new_note(
    c("boundary", if (!none) "separation"),
    "`", response_name(fit), "` has no ", if (!none) "clear ", "excess of zeros: the zero part is ",
    "at its boundary, where ", backticked(names), " ", has_or_have(names), " no finite estimate. ",
    "`count_glm()` is the simpler model."
  )
}
