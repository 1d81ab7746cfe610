# One part of a fit, for other packages' functions that know only models with one formula.

# The part as a model of its own, as far as its terms, design, coefficients and covariance go.
part_alone <- function(fit, part) {
  own <- which(fit$parameters$part == part)
  alone <- parameters_alone(fit, own, fit$parameters$term[own])
  alone$parts <- list(count = fit$parts[[part]])
  alone$terms <- terms(fit, part)
  alone$formula <- formula(alone$terms)
  alone
}

# A fit whose only parameters are those at `positions`, as the terms `names` of its count part.
parameters_alone <- function(fit, positions, names = fit$parameters$name[positions]) {
  table <- fit$parameters[positions, ]
  table$name <- names
  table$part <- rep("count", length(positions))
  table$nuisance <- logical(length(positions))
  alone <- with_fields(fit, list(
    parts = fit$parts["count"],
    shared_formula = FALSE,
    zeros = "plain",
    parameters = table,
    coefficients = setNames(all_parameters(fit)[positions], names),
    nuisance = numeric(),
    covariance = fit$covariance[positions, positions, drop = FALSE],
    flat = fit$flat[positions, , drop = FALSE]
  ))
  without_effect_terms(alone)
}

# Variance inflation factors need every coefficient's variance.
check_inflatable <- function(fit) {
  unknown <- fit$parameters$name[is.na(diag(full_covariance(fit)))]
  if (length(unknown) == 0L) return(fit)
  abort_input(
    backticked(unknown), " ", has_or_have(unknown), " no standard error, so there are no variance ",
    "inflation factors. `collinearity()` gives those of the design."
  )
}

# The random terms of a part, as calls such as `1 | g`.
part_bars <- function(fit, part) lapply(effect_terms(fit, part), term_call)

# The formula that the fit's parts make, with their random terms.
formula_of_parts <- function(fit) {
  sides <- lapply(mean_parts(fit), function(part) {
    bars <- lapply(part_bars(fit, part), function(bar) call("(", bar))
    sum_of(c(fit$parts[[part]][[3L]], bars))
  })
  rhs <- Reduce(function(a, b) call("|", a, b), sides)
  with_rhs(fit$formula, rhs)
}
