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
  fields <- list(
    parts = fit$parts["count"], parameters = table,
    coefficients = setNames(all_parameters(fit)[positions], names), nuisance = numeric(),
    covariance = fit$covariance[positions, positions, drop = FALSE],
    flat = fit$flat[positions, , drop = FALSE], zeros = "plain", shared_formula = FALSE
  )
  fit[names(fields)] <- fields
  fit$random <- NULL
  fit
}

# Variance inflation factors need every coefficient's variance.
check_inflatable <- function(fit) {
  unknown <- is.na(diag(full_covariance(fit)))
  if (!any(unknown)) return(fit)
  abort_input(
    backticked(fit$parameters$name[unknown]), " ", has_or_have(which(unknown)),
    " no standard error, ",
    "so there are no variance inflation factors. `collinearity()` gives those of the design."
  )
}

# The random terms of a part, as calls such as `1 | g`.
part_bars <- function(fit, part) {
  lapply(fit$random[term_parts(fit) == part], function(term) {
    call(if (term$correlated) "|" else "||", term$terms[[3L]], term$group)
  })
}

# The formula that the fit's parts make, with their random terms.
formula_of_parts <- function(fit) {
  sides <- lapply(mean_parts(fit), function(part) {
    sum_of(c(fit$parts[[part]][[3L]], lapply(part_bars(fit, part), function(bar) call("(", bar))))
  })
  with_rhs(fit$formula, Reduce(function(a, b) call("|", a, b), sides))
}
