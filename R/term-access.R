# What shared code asks of a fit's special terms.

# The terms that have normal effects, in the order of `fit$effects`; or those of one `part`.
effect_terms <- function(fit, part = NULL) {
  terms <- as.list(fit[["random"]])
  if (is.null(part)) terms else terms[term_parts(fit) == part]
}

has_random_effects <- function(fit) !is.null(fit[["random"]])

# The variables that say which group each row is in.
grouping_variables <- function(fit) {
  unlist(lapply(effect_terms(fit), function(term) all.vars(term$group)))
}

without_effect_terms <- function(fit) with_random_terms(fit, FALSE)

# Whether some columns of the design are too many to form without need.
has_unformed_columns <- function(fit) !is.null(large_factor(fit))

term_call <- function(term) call(if (term$correlated) "|" else "||", term$terms[[3L]], term$group)

term_matrix <- function(term, fit) terms_matrix(fit, term$terms, fit$model)

# The right-hand side `rhs`, plus the terms with effects that the right-hand side `other` has.
with_effect_terms_of <- function(rhs, other) with_bars(rhs, bar_terms(other))

warn_unremoved_terms <- function(fit, changes) {
  if (has_random_effects(fit)) warn_unremoved_bars(fit, changes)
}

# What print() shows of a fit's effects, below its coefficients.
print_effects <- function(fit, digits) UseMethod("print_effects")

#' @export
print_effects.tallyfit <- function(fit, digits) invisible()

#' @export
print_effects.tallyfit_grouped <- function(fit, digits) {
  cat("\nRandom effects:\n")
  print(VarCorr(fit), digits = digits)
}
