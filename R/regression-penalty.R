# Jeffreys's penalty. Its mathematics is in src/regression/penalty.h.

# The user's `penalty`, as the fit's field: NULL for none.
check_penalty <- function(penalty, method) {
  if (check_choice(penalty, c("none", "jeffreys")) == "none") return(NULL)
  if (!method %in% c("newton", "bfgs")) {
    abort_input("`penalty` needs `method = \"newton\"` or `\"bfgs\"`, not \"", method, "\".")
  }
  "jeffreys"
}

# With the penalty, counts that are all 0 have an estimate of their mean, but none of a second part.
takes_all_zeros <- function(fit) is_penalised(fit) && !modifies_zeros(fit)

could_be_penalised <- function(fit) !is_penalised(fit) && !has_random_effects(fit)

# A fit's penalty, to hold while a smaller model is fitted to the given `rows` of its frame: the
# `design` of each part that sets the mean, and the kind of `information`. NULL if it has none.
penalty_of <- function(fit, rows = NULL, information = fit$penalty_information) {
  if (!is_penalised(fit)) return(NULL)
  columns <- lapply(all_part_columns(fit)[mean_parts(fit)], dense_columns)
  if (!is.null(rows)) columns <- take_rows(columns, rows)
  list(design = lapply(columns, function(x) list(x = x)), information = information)
}

# One of regression_parts(), with such a penalty.
with_penalty <- function(part, penalty) {
  if (is.null(penalty)) return(part)
  own <- part$parts[part$parts %in% names(penalty$design)]
  c(
    part,
    list(penalised = setNames(penalty$design[own], names(own)), information = penalty$information)
  )
}

# The log-likelihood that profiles and likelihood-ratio tests compare.
maximised_loglik <- function(fit) fit[["penalised_loglik"]] %||% fit$loglik

# The fit at the maximum of the likelihood itself, as score tests need it.
without_penalty <- function(fit) {
  if (!is_penalised(fit)) return(fit)
  fit[c("penalty", "penalty_information", "penalised_loglik")] <- NULL
  estimate(fit)
}

# `small` estimated again under the penalty of `large`, without which the two do not compare.
under_penalty_of <- function(small, large) {
  if (is_penalised(small) != is_penalised(large)) {
    abort_input("One fit has a `penalty` and the other has none, so they cannot be tested.")
  }
  if (!is_penalised(large)) return(small)
  ids <- check_same_rows(small, large)
  rows <- match(ids[[2L]], rownames(large$model))[match(rownames(small$model), ids[[1L]])]
  # A row that is in neither likelihood has no weight, and any values will do for it.
  estimate(small, penalty = penalty_of(large, replace(rows, is.na(rows), 1L)))
}

penalty_line <- function(fit) {
  if (!is_penalised(fit)) return(NULL)
  paste0(
    "Jeffreys penalty",
    if (fit$penalty_information == "complete") {
      " on the complete-data information, as the expected one gives no finite maximum"
    },
    sprintf("; the penalised log-likelihood is %.2f.", fit$penalised_loglik)
  )
}

# A distribution that can be narrower than the Poisson has any amount of information in the limit.
runaway_penalty_note <- function(fit) {
  if (fit$converged || !is_penalised(fit) || !estimates_dispersion(fit)) return(NULL)
  if (distribution_of(fit)$poisson_at == 0 || min(regression_rows(fit)$eta$dispersion) > -2) {
    return(NULL)
  }
  new_note(
    "convergence", "The fit did not converge: with counts this narrow, the penalty grows for ever ",
    "as the dispersion falls. Leave it out, or fix `dispersion` at a larger value."
  )
}

# Where the penalty holds an estimate far from the likelihood's maximum, the scores say too little.
warn_if_penalty_binds <- function(fit) {
  if (!is_penalised(fit)) return(invisible())
  gradient <- colSums(score_rows(fit))
  if (sum(gradient * fit$covariance %*% gradient) < 0.2) return(invisible())
  warn(
    "approximation", "Robust standard errors are too small where the penalty decides an estimate, ",
    "as it does here. Use `confint(method = \"profile\")`."
  )
}

# For other packages' tests, which go by logLik().
check_unpenalised <- function(fit) {
  if (!is_penalised(fit)) return(invisible())
  abort_input("This test would leave out the `penalty`. Use `drop1()`, `anova()` or `lr_test()`.")
}
