# The effects package refits a model as a glm, and then puts in its coefficients and covariance.

effSources.tallyfit <- function(mod) {
  mod <- up_to_date(mod)
  if (!is_regression(mod) || modifies_zeros(mod)) {
    abort_input(
      "The effects package takes only `count_glm()` fits. For two-part or truncated ones, use ",
      "emmeans or marginaleffects."
    )
  }
  mod <- with_exposed_rows(mod)
  call <- call(
    "glm", data = fitted_variables(mod), contrasts = term_contrasts(mod, mod$parts$count)
  )
  call$offset <- mod$call$offset
  list(
    call = call, formula = formula(mod$parts$count), type = "glm", family = poisson(),
    coefficients = coef(mod), vcov = vcov(mod)
  )
}
