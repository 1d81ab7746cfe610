# What is noted about a fit's random effects.

# All the notes of a grouped fit. `problem` is from regression_problem(), `parts` from
# grouped_parts(), and `results` are theirs.
grouped_notes <- function(fit, problem, parts, results) {
  singular_blocks <- Map(function(part, result) part$blocks[result$singular > 0], parts, results)
  singular <- as.integer(unlist(lapply(singular_blocks, block_parameters)))
  each_term <- if (length(singular) > 0L) split(singular, parameter_terms(fit)[singular])
  c(
    regression_notes(fit, problem, cause = spike_note(fit) %||% sorting_note(fit)),
    do.call(c, lapply(unname(each_term), singular_note, fit = fit)),
    undetermined_note(fit, singular),
    special_notes(fit),
    do.call(c, lapply(unname(fit$integrals), integral_note, fit = fit))
  )
}

# For one term, whose singular blocks have their variances at `index`.
singular_note <- function(fit, index) {
  values <- part_values(fit, "random")[index]
  is_sd <- is_positive_parameter(fit)[fit$parameters$part == "random"][index]
  at_edge <- is_sd & values == 0
  if (!any(at_edge)) at_edge <- !is_sd & abs(values) == 1
  what <- if (any(at_edge)) {
    verb <- if (sum(at_edge) == 1L) "is" else "are"
    edges <- toString(unique(values[at_edge]))
    paste(backticked(names(values)[at_edge]), verb, "estimated at the boundary,", edges)
  } else {
    sds <- backticked(names(values)[is_sd])
    paste("The covariance of", sds, "is estimated at its boundary, singular")
  }
  term <- effect_terms(fit)[[parameter_terms(fit)[index[1L]]]]
  new_note(
    "boundary", what, ": these data support fewer random effects. The fit is that of the reduced ",
    "model, and its other estimates are valid.", term_hint(term, fit)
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

# What an integral may be off by without a note: in the log-likelihood for quadrature, and in
# standard errors of the estimates for Laplace's approximation. ?`tallyfit-groups` states both.
largest_quadrature_error <- 1e-3
largest_laplace_shift <- 0.5

integral_note <- function(fit, integral) {
  if (integral$method == "quadrature") {
    if (!isTRUE(integral$error > largest_quadrature_error)) return(NULL)
    return(new_note(
      "approximation", "Quadrature has not settled at ", integral$nodes, " nodes an effect: the ",
      "log-likelihood may be off by ", short_number(integral$error, 2L), ". That happens when ",
      "effects are huge, or many, and groups small. Use fewer of them."
    ))
  }
  if (!fit$converged || !isTRUE(integral$shift > largest_laplace_shift)) return(NULL)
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
  if (!has_structural_zeros(fit)) return(NULL)
  terms <- effect_terms(fit)
  spreads <- unlist(Map(function(term, covariance) {
    if (term$part != "zero") return(0)
    z <- term_matrix(term, fit)
    sqrt(sum(covariance * crossprod(z)) / nrow(z))
  }, terms, effect_covariances(fit)))
  sorting_sd <- if (fit$converged) 50 else 8
  if (max(spreads) < sorting_sd) return(NULL)
  widest <- terms[[which.max(spreads)]]
  if (all(rowsum(response(fit), fit$model[[widest$column]]) > 0)) return(NULL)
  new_note(
    c("boundary", if (!fit$converged) "convergence"), "The zero part's effects for `",
    widest$name, "` are too wide to estimate, and may be infinite: some groups ",
    "have only structural zeros, and most others none. Model which groups are empty apart, and ",
    "fit the others by themselves."
  )
}

exact_advice <- function(fit) {
  if (length(group_columns(fit)) == 1L) return("Use `integration = \"quadrature\"`.")
  "With one grouping factor, and any others as fixed effects, the likelihood would be exact."
}
