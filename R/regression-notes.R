# What is noted about a regression after it is estimated.

# `problem` is from regression_problem(). `cause` is a note that explains all else that is amiss.
regression_notes <- function(fit, problem, cause = NULL) {
  c(
    offset_note(problem$offset, problem$parts$count$y),
    runaway_penalty_note(fit) %||% cause %||% convergence_note(fit),
    dispersion_note(fit),
    incidental_note(fit),
    dispersion_note(fit, "zero_dispersion", "The zero part's dispersion", narrower = FALSE),
    if (any(fit$parameters$unbounded) && is.null(cause)) all_unbounded_notes(fit)
  )
}

all_unbounded_notes <- function(fit) {
  c(
    unbounded_notes(fit, "count"),
    if (has_zero_part(fit)) unbounded_notes(fit, "zero"),
    if (has_dispersion_part(fit)) dispersion_terms_note(fit)
  )
}

# A coefficient for each of many small groups takes up part of the spread, and maximum likelihood
# does not allow for that (Neyman and Scott 1948). With more rows a level, 95% intervals cover over
# 92%.
incidental_rows <- 5

incidental_note <- function(fit) {
  if (is.null(fit$contrasts) || !estimates_dispersion(fit)) return(NULL)
  size <- sum(!is.na(part_values(fit, "count")))
  if (size < 10L) return(NULL)
  rows <- sum(prior_weights(fit)[informative_rows(fit, "count")])
  terms <- fit$parts$count
  own <- pmax(vapply(.subset(fit$model, variable_names(terms)), nlevels, 0L), 1L)
  # The levels of an interaction are its cells.
  levels <- apply(attr(terms, "factors") > 0L, 2L, function(used) prod(own[used]))
  if (max(levels) < 10L || rows > incidental_rows * min(size, max(levels))) return(NULL)
  name <- names(which.max(levels))
  id <- sub("^(as\\.)?factor\\((.*)\\)$", "\\2", name)
  new_note(
    "approximation", backticked(name), " has about ", short_number(rows / max(levels), 2L),
    " rows a level, so the dispersion is underestimated and the intervals are too narrow. Use ",
    "`(1 | ", id, ")` in its place, or a Poisson fit with `sandwich::vcovCL(fit, cluster = ~", id,
    ")`."
  )
}

unbounded_notes <- function(fit, part) {
  names <- unbounded_names(fit, part)
  truncated <- part == "count" && truncates_counts(fit)
  note <- lost_dispersion_note(fit, part, names, truncated)
  if (!is.null(note) && part == "zero") {
    separated <- separated_zero_names(fit, names)
    return(c(separation_note(separated, " in the zero part", alone = FALSE), note))
  }
  if (!is.null(note) || length(names) == 0L) return(note)
  own <- if (truncated) {
    vanishing_mean_note(fit, names)
  } else if (part == "zero" && has_structural_zeros(fit)) {
    inflation_note(fit, names)
  }
  own %||% separation_note(
    names, if (has_zero_part(fit)) paste0(" in the ", part, " part"),
    if (truncated) "only ones" else "only zeros, or none", penalty = could_be_penalised(fit)
  )
}

# Those of the zero part's `names` that could run off to infinity with its dispersion held.
separated_zero_names <- function(fit, names) {
  flat <- fit$flat[match(names, fit$parameters$name), , drop = FALSE]
  spread <- fit$flat[fit$parameters$part == "zero_dispersion", ]
  held <- flat - outer(c(flat %*% spread), spread) / sum(spread^2)
  # Less than this of a coefficient's squared loading is taken for none.
  negligible <- 1e-6
  names[rowSums(held^2) > negligible * rowSums(flat^2)]
}

# `names` are the part's coefficients that have no finite estimate.
lost_dispersion_note <- function(fit, part, names, truncated) {
  spread <- dispersion_parts[[part]]
  lost <- length(unbounded_names(fit, spread)) > 0L && is.null(fit$parts[[spread]])
  if (!lost || is_at_an_end(fit, spread)) return(NULL)
  new_note(
    "boundary", "The dispersion of the ", part, " part is not identified, or runs off to ",
    "infinity", if (length(names) > 0L) paste(" along with", backticked(names)), ". ",
    if (truncated) logarithmic_limit else "Try the geometric distribution."
  )
}

vanishing_mean_note <- function(fit, names) {
  if (!vanishes_above_one(fit)) return(NULL)
  new_note(
    "boundary", backticked(names), " ", has_or_have(names), " no finite estimate, as the mean ",
    "before truncation goes to 0 in some rows. ", logarithmic_limit
  )
}

logarithmic_limit <- paste(
  "The positive counts then follow the logarithmic series: the fitted means and probabilities",
  "hold. For finite coefficients, fix `dispersion`, or try another `dist`."
)

# Whether the count mean has gone to 0 in a row whose count is more than 1.
vanishes_above_one <- function(fit) {
  any(regression_rows(fit)$eta$count < -12 & response(fit) > 1 & prior_weights(fit) > 0)
}

dispersion_terms_note <- function(fit) {
  names <- unbounded_names(fit, "dispersion")
  if (length(names) == 0L) return(NULL)
  never_narrower <- distribution_of(fit)$poisson_at == 0
  new_note(
    "boundary", "The dispersion is at a boundary in some rows, so ", backticked(names), " ",
    has_or_have(names), " no finite estimate; the others remain valid. Use fewer terms in ",
    "`dispersion`",
    if (never_narrower) " or, if those rows vary less than Poisson counts, `dist = \"compois\"`",
    "."
  )
}

# The probability of a structural zero has gone to 0, in all rows or in all but a few zeros that the
# count part could have produced as well.
inflation_note <- function(fit, names) {
  rows <- regression_rows(fit)
  weights <- prior_weights(fit)
  structural <- sum(weights * exp(zero_part(fit, rows)$log_event))
  at_zero <- exp(log_mass_at_zero(fit, rows))
  excess <- sum(weights * ((response(fit) == 0) - at_zero))
  excess_sd <- sqrt(sum(weights * at_zero * (1 - at_zero)))
  # Not a thousandth of a structural zero is expected in all the rows.
  none <- structural < 1e-3
  if (!none && excess > 2 * excess_sd) return(NULL)
  new_note(
    c("boundary", if (!none) "separation"),
    "`", response_name(fit), "` has no ", if (!none) "clear ", "excess of zeros: the zero part is ",
    "at its boundary, where ", backticked(names), " ", has_or_have(names), " no finite estimate. ",
    "`count_glm()` is the simpler model",
    if (!none && could_be_penalised(fit)) "; `penalty = \"jeffreys\"` keeps this one finite", "."
  )
}
