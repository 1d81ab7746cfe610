# What is noted about a fit's random effects.

grouped_notes <- function(fit, parts, results) {
  singular <- as.integer(unlist(Map(function(part, result) {
    lapply(part$blocks[result$singular > 0], `[[`, "index")
  }, unname(parts), results)))
  each_term <- if (length(singular) > 0L) split(singular, variance_layout(fit)$term[singular])
  c(
    unlist(lapply(unname(each_term), singular_note, fit = fit), recursive = FALSE),
    undetermined_note(fit, singular), row_level_note(fit),
    unlist(lapply(unname(fit$integrals), integral_note, fit = fit), recursive = FALSE)
  )
}

# For one term, whose singular blocks have their variances at `index`.
singular_note <- function(fit, index) {
  values <- part_values(fit, "random")[index]
  sd <- is_positive_parameter(fit)[fit$parameters$part == "random"][index]
  edge <- if (any(values[sd] == 0)) sd & values == 0 else !sd & abs(values) == 1
  what <- if (any(edge)) {
    paste0(backticked(names(values)[edge]), if (sum(edge) == 1L) " is" else " are",
      " estimated at the boundary, ", toString(unique(values[edge])))
  } else {
    paste(
      "The covariance of", backticked(names(values)[sd]), "is estimated at its boundary, singular"
    )
  }
  new_note(
    "boundary", what, ": these data support fewer random effects. The fit is that of the reduced ",
    "model, and its other estimates are valid.",
    backwards_hint(fit, fit$random[[variance_layout(fit)$term[index[1L]]]])
  )
}

undetermined_note <- function(fit, singular) {
  own <- fit$parameters[fit$parameters$part == "random", ]
  names <- own$name[setdiff(which(own$unbounded), singular)]
  if (length(names) == 0L || !fit$converged) return(NULL)
  new_note(
    "boundary", "The data do not determine ", backticked(names), ". Use fewer random effects."
  )
}

# An effect for each row is one more dispersion, and in a zero part changes only the link.
row_level_note <- function(fit) {
  alone <- Filter(function(term) {
    nlevels(fit$model[[term$column]]) >= max(fit$nobs, nrow(fit$model)) &&
      (term$part == "zero" || estimates_dispersion(fit))
  }, fit$random)
  if (length(alone) == 0L) return(NULL)
  new_note(
    "input", "`", alone[[1L]]$name,
    "` has a group for each row, so its effect can hardly be told from ",
    if (alone[[1L]]$part == "zero") "the zero part's intercept. Remove it there." else
      "the dispersion. Remove it, or use `dist = \"poisson\"`."
  )
}

integral_note <- function(fit, integral) {
  if (integral$method == "quadrature") {
    if (!isTRUE(integral$error > 1e-3)) return(NULL)
    return(new_note(
      "approximation", "Quadrature has not settled at ", integral$nodes, " nodes an effect: the ",
      "log-likelihood may be off by ", short_number(integral$error, 2L), ". That happens when ",
      "effects are huge, or many, and groups small. Use fewer of them."
    ))
  }
  if (!fit$converged || !isTRUE(integral$shift > 0.5)) return(NULL)
  new_note(
    "approximation",
    "The groups are too small or sparse for Laplace's approximation: it moves the ",
    "estimates by about ", short_number(integral$shift, 2L), " standard errors. ", exact_advice(fit)
  )
}

spike_note <- function(fit) {
  laplace <- identical(fit$integrals$count$method, "laplace")
  if (fit$converged || !laplace || !has_structural_zeros(fit)) return(NULL)
  if (fit$iterations >= fit$control$maxit) return(NULL)
  new_note(
    "convergence",
    "The fit did not converge: Laplace's approximation has no regular maximum here, ",
    "as the effects of a group with many zeros have two modes. ", exact_advice(fit)
  )
}

# A zero part's effects are so wide that they sort the groups into those with only structural zeros
# and those with none.
sorting_note <- function(fit) {
  if (!is_grouped(fit) || !has_structural_zeros(fit)) return(NULL)
  spreads <- Map(function(term, covariance) {
    if (term$part != "zero") return(0)
    z <- columns_matrix(terms_columns(fit, term$terms, fit$model), nrow(fit$model))
    sqrt(sum(covariance * crossprod(z)) / nrow(z))
  }, fit$random, effect_covariances(fit))
  widest <- which.max(spreads)
  if (spreads[[widest]] < if (fit$converged) 50 else 8) return(NULL)
  if (all(rowsum(response(fit), fit$model[[fit$random[[widest]]$column]]) > 0)) return(NULL)
  new_note(
    c("boundary", if (!fit$converged) "convergence"), "The zero part's effects for `",
    fit$random[[widest]]$name, "` are too wide to estimate, and may be infinite: some groups ",
    "have only structural zeros, and most others none. Model which groups are empty apart, and ",
    "fit the others by themselves."
  )
}

exact_advice <- function(fit) {
  if (length(group_columns(fit)) == 1L) return("Use `integration = \"quadrature\"`.")
  "With one grouping factor, and any others as fixed effects, the likelihood would be exact."
}
