#' Methods for every fit
#'
#' All tallyfit models answer to the same functions. [AIC()] and [BIC()] work through `logLik()`.
#' See also [summary.tallyfit()], [confint.tallyfit()], [residuals.tallyfit()],
#' [simulate.tallyfit()], [update.tallyfit()] and `predict()`.
#'
#' A fit is a list. These elements are there to be read: `coefficients`, `loglik`, `df`, `nobs`,
#' `converged`, `iterations`, `notes` (the warnings it raised), `call`, `model` (the model frame)
#' and `format_version`.
#'
#' Aliased coefficients are `NA`, as in [glm()]. Coefficients that run off to infinity keep the
#' value at which the search stopped, and have `NA` variances.
#'
#' @param object,x,formula,fit A tallyfit model.
#' @param component A string. For two-part models, `"count"` or `"zero"` gives one part, without the
#'   prefix on its names. For the space-time model, `"all"` adds the covariance and state parameters
#'   to the regression terms.
#' @param complete A flag: keep aliased coefficients?
#' @param ... Not used.
#'
#' @return What the generic returns. `dispersion()` returns \eqn{\alpha}{alpha} in
#'   \eqn{\mathrm{Var} = \mu + \alpha\mu^2}{Var = mu + alpha mu^2}: 0 for the Poisson, and the
#'   reciprocal of what MASS and pscl call theta.
#' @examples
#' fit <- zinb(deaths ~ sanitation + malnutrition | poverty, data = diphtheria)
#' coef(fit, component = "count")
#' dispersion(fit)
#' AIC(fit, update(fit, . ~ . - sanitation | 1))
#' @name tallyfit-methods
NULL

#' @rdname tallyfit-methods
#' @export
coef.tallyfit <- function(object, component = NULL, complete = TRUE, ...) {
  object <- up_to_date(object)
  check_dots()
  index <- component_index(object, component, complete)
  setNames(all_parameters(object)[index], names(index))
}

# The covariance of all the parameters, NA for those that have no standard error.
full_covariance <- function(fit) {
  covariance <- fit$covariance
  unknown <- is.na(all_parameters(fit)) | fit$parameters$unbounded
  covariance[unknown, ] <- NA
  covariance[, unknown] <- NA
  covariance
}

#' @rdname tallyfit-methods
#' @export
vcov.tallyfit <- function(object, component = NULL, complete = TRUE, ...) {
  object <- up_to_date(object)
  check_dots(lenient = TRUE)
  index <- component_index(object, component, complete)
  `dimnames<-`(full_covariance(object)[index, index, drop = FALSE], rep(list(names(index)), 2L))
}

#' @rdname tallyfit-methods
#' @export
dispersion <- function(fit, component = NULL) {
  fit <- check_fit(fit)
  zero <- check_component(fit, component) == "zero"
  value <- if (zero) fit$zero_dispersion else fit$dispersion
  if (is.null(value)) {
    abort_input("This ", if (zero) "zero part" else "model", " has no dispersion.")
  }
  value
}

#' @rdname tallyfit-methods
#' @export
logLik.tallyfit <- function(object, ...) {
  object <- up_to_date(object)
  structure(object$loglik, df = object$df, nobs = object$nobs, class = "logLik")
}

#' @rdname tallyfit-methods
#' @export
nobs.tallyfit <- function(object, ...) {
  object <- up_to_date(object)
  object$nobs
}

#' @rdname tallyfit-methods
#' @export
fitted.tallyfit <- function(object, ...) {
  object <- up_to_date(object)
  check_dots()
  predict(object)
}

#' @rdname tallyfit-methods
#' @export
weights.tallyfit <- function(object, ...) {
  object <- up_to_date(object)
  napredict(object$na.action, object$model[["(weights)"]])
}

#' @rdname tallyfit-methods
#' @export
formula.tallyfit <- function(x, ...) {
  x <- up_to_date(x)
  formula <- x$formula
  data <- find_original_data(x)
  name <- as.character(x$call$data)
  if (!is.null(data) && !identical(data, get0(name, globalenv()))) {
    environment(formula) <- list2env(setNames(list(data), name), parent = environment(formula))
  }
  formula
}

#' @rdname tallyfit-methods
#' @export
terms.tallyfit <- function(x, component = NULL, ...) {
  x <- up_to_date(x)
  check_dots(lenient = TRUE)
  component <- check_component(x, component)
  if (component == "all") return(x$terms)
  terms <- x$parts[[component]]
  used <- match(variable_names(terms), variable_names(x$terms))
  attr(terms, "predvars") <- attr(x$terms, "predvars")[c(1L, used + 1L)]
  terms
}

#' @rdname tallyfit-methods
#' @export
model.frame.tallyfit <- function(formula, ...) {
  formula <- up_to_date(formula)
  formula$model
}

#' @rdname tallyfit-methods
#' @export
model.matrix.tallyfit <- function(object, component = NULL, ...) {
  object <- up_to_date(object)
  check_dots(lenient = TRUE)
  component <- check_component(object, component, "count")
  if (component != "all") return(part_matrix(object, component))
  do.call(cbind, lapply(mean_parts(object), function(part) {
    x <- part_matrix(object, part)
    `colnames<-`(x, paste0(coefficient_prefix(object, part), colnames(x)))
  }))
}

#' @export
extractAIC.tallyfit <- function(fit, scale = 0, k = 2, ...) {
  fit <- up_to_date(fit)
  c(fit$df, AIC(fit, k = k))
}
