# Stepwise selection goes by one list of terms, so it would mix up two parts that differ.

check_one_set_of_terms <- function(fit) {
  check_ungrouped(fit, "stepwise selection, which would lose them", "Use `drop1()` and `update()`.")
  if (!has_zero_part(fit) || fit$shared_formula) return(invisible())
  abort_input("Stepwise selection cannot tell the two parts apart. Use `drop1()` and `update()`.")
}

#' @export
add1.tallyfit_regression <- function(object, scope, ...) {
  object <- up_to_date(object)
  check_one_set_of_terms(object)
  if (!identical(list(...)$test %||% "none", "none")) check_unpenalised(object)
  NextMethod()
}

addterm.tallyfit_regression <- add1.tallyfit_regression

dropterm.tallyfit_regression <- add1.tallyfit_regression
