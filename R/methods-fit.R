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
#' @param component A string. `"count"`, `"zero"` or `"dispersion"` gives one part, without the
#'   prefix on its names; the last is on the log scale. `"random"` gives the standard deviations and
#'   correlations of random effects, and `"arma"` the coefficients of the lags of a GARMA or INGARCH
#'   fit. `"all"` adds the random effects' parameters, the terms of a dispersion formula, and the
#'   space-time model's covariance and state parameters, to the regression terms.
#' @param model A string: pscl's name for `component`.
#' @param data A data frame to use in place of the rows that were fitted.
#' @param type A string: `"working"` gives the weights of a [count_glm()] in its last scoring step.
#' @param complete A flag: keep aliased coefficients?
#' @param ... Must be empty; a misspelt argument is an error.
#'
#' @return What the generic returns. `dispersion()` returns the value in the table of [count_glm()],
#'   or one for each row if it has a formula. For the negative binomial, that is the reciprocal of
#'   what MASS and pscl call theta. `family()` names the count distribution as glmmTMB does.
#'   `df.residual()` is `nobs` less `df`, which counts any dispersion.
#'
#'   `sigma()` is the standard deviation of the measurement error for [stkalman_em()]. Counts have
#'   no such parameter. For a [count_glm()] without random effects it is, as for [glm()], the root
#'   of the deviance per residual degree of freedom. For all other counts it is 1, as in lme4. Their
#'   spread is in `dispersion()` and [VarCorr()].
#' @examples
#' fit <- zinb(deaths ~ sanitation + malnutrition | poverty, data = diphtheria)
#' coef(fit, component = "count")
#' dispersion(fit)
#' AIC(fit, update(fit, . ~ . - sanitation | 1))
#' @name tallyfit-methods
NULL

#' @rdname tallyfit-methods
#' @export
coef.tallyfit <- function(object, component = NULL, complete = TRUE, ..., model = NULL) {
  object <- up_to_date(object)
  check_dots()
  index <- component_index(object, component, complete, model)
  setNames(all_parameters(object)[index], names(index))
}

# The covariance of all the parameters, NA for those that have no standard error.
full_covariance <- function(fit) {
  covariance <- fit$covariance
  unknown <- lacks_standard_error(fit)
  covariance[unknown, ] <- NA
  covariance[, unknown] <- NA
  covariance
}

# The standard error of each of all_parameters().
parameter_errors <- function(fit) {
  variances <- diag(fit$covariance)
  variances[lacks_standard_error(fit)] <- NA
  sqrt(variances)
}

lacks_standard_error <- function(fit) is.na(all_parameters(fit)) | fit$parameters$unbounded

#' @rdname tallyfit-methods
#' @export
vcov.tallyfit <- function(object, component = NULL, complete = TRUE, ..., model = NULL) {
  object <- up_to_date(object)
  check_dots()
  index <- component_index(object, component, complete, model)
  covariance <- full_covariance(object)[index, index, drop = FALSE]
  dimnames(covariance) <- list(names(index), names(index))
  covariance
}

#' @rdname tallyfit-methods
#' @export
dispersion <- function(fit, component = NULL) {
  fit <- check_fit(fit)
  if (check_component(fit, component) == "zero") {
    return(dispersion_of(fit, "zero") %||% abort_input("This zero part has no dispersion."))
  }
  if (has_dispersion_part(fit)) return(predict(fit, type = "dispersion"))
  fit$dispersion %||% abort_input("This model has no dispersion.")
}

# The one dispersion of the distribution of a `part`, "count" or "zero"; NULL if it has none.
dispersion_of <- function(fit, part) fit[[dispersion_parts[[part]]]]

#' @rdname tallyfit-methods
#' @export
logLik.tallyfit <- function(object, ...) {
  object <- up_to_date(object)
  check_dots(names_where(REML = identical(list(...)$REML, FALSE)))
  structure(object$loglik, df = object$df, nobs = object$nobs, class = "logLik")
}

#' @rdname tallyfit-methods
#' @export
nobs.tallyfit <- function(object, ...) {
  object <- up_to_date(object)
  check_dots("use.fallback")
  object$nobs
}

#' @rdname tallyfit-methods
#' @export
fitted.tallyfit <- function(object, ...) {
  object <- up_to_date(object)
  check_dots()
  like_response(object, predict(object))
}

#' @rdname tallyfit-methods
#' @export
weights.tallyfit <- function(object, ..., type = c("prior", "working")) {
  object <- up_to_date(object)
  # The type may come second and unnamed, as it does for a glm.
  if (...length() == 1L && is.null(...names())) {
    type <- ..1
  } else {
    check_dots()
  }
  weights <- switch(check_choice(type),
    prior = object$model[["(weights)"]],
    working = working_weights(object)
  )
  napredict(object$na.action, weights)
}

#' @rdname tallyfit-methods
#' @export
df.residual.tallyfit <- function(object, ...) {
  object <- up_to_date(object)
  check_dots()
  object$nobs - object$df
}

#' @rdname tallyfit-methods
#' @export
sigma.tallyfit <- function(object, ...) {
  object <- up_to_date(object)
  check_dots("use.fallback")
  1
}

#' @export
sigma.tallyfit_stkalman <- function(object, ...) {
  object <- up_to_date(object)
  check_dots("use.fallback")
  sqrt(unname(spatial_parameters(object)$sigma2_eps))
}

#' @export
sigma.tallyfit_count_glm <- function(object, ...) {
  object <- up_to_date(object)
  check_dots("use.fallback")
  if (has_random_effects(object)) return(NextMethod())
  residual_df <- object$nobs - sum(!is.na(coef(object)))
  sqrt(deviance(object) / residual_df)
}

#' @rdname tallyfit-methods
#' @export
formula.tallyfit <- function(x, ...) {
  x <- up_to_date(x)
  check_dots("env")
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
terms.tallyfit <- function(x, component = NULL, ..., model = NULL) {
  x <- up_to_date(x)
  check_dots(c("data", "simplify"))
  component <- check_component(x, component, model = model)
  # Stepwise selection writes these terms back as the formula, so they must be the mean's alone.
  if (component == "all" && x$shared_formula && has_dispersion_part(x)) component <- "count"
  if (component == "all") return(x$terms)
  terms <- x$parts[[component]]
  used <- match(variable_names(terms), variable_names(x$terms))
  # A special term that gives columns is a variable of its part alone.
  if (!anyNA(used)) attr(terms, "predvars") <- attr(x$terms, "predvars")[c(1L, used + 1L)]
  terms
}

#' @rdname tallyfit-methods
#' @export
model.frame.tallyfit <- function(formula, ..., data = NULL) {
  formula <- up_to_date(formula)
  check_dots()
  if (is.null(data)) return(formula$model)
  frame <- new_frame(formula, data)
  response <- index_column(formula$formula[[2L]], plain_data(data), environment(formula$terms))
  frame <- cbind(setNames(list2DF(list(response)), response_name(formula)), frame)
  structure(frame, terms = formula$terms)
}

#' @rdname tallyfit-methods
#' @export
model.matrix.tallyfit <- function(object, component = NULL, ..., model = NULL, data = NULL) {
  object <- up_to_date(object)
  check_dots()
  component <- check_component(object, component, "count", model)
  # A model frame has its terms evaluated already.
  framed <- !is.null(attr(data, "terms")) && all(names(object$model) %in% names(data))
  if (!is.null(data) && !framed) data <- new_frame(object, data)
  frame <- data %||% object$model
  if (component != "all") return(part_matrix(object, component, frame))
  matrices <- lapply(mean_parts(object), function(part) {
    x <- part_matrix(object, part, frame)
    colnames(x) <- paste0(coefficient_prefix(object, part), colnames(x))
    x
  })
  do.call(cbind, matrices)
}

#' @export
extractAIC.tallyfit <- function(fit, scale = 0, k = 2, ...) {
  fit <- up_to_date(fit)
  check_dots(lenient = TRUE)
  if (!isTRUE(scale == 0)) warn_unused("scale", "on a likelihood")
  c(fit$df, AIC(fit, k = k))
}

#' @rdname tallyfit-methods
#' @export
family.tallyfit <- function(object, ...) {
  object <- up_to_date(object)
  check_dots()
  switch(count_link(object),
    identity = gaussian(),
    logit = binomial(),
    log = count_family(object)
  )
}

# The family of counts with a log link, under glmmTMB's name. It has a variance function unless each
# row has its own dispersion.
count_family <- function(fit) {
  dist <- fit$dist
  alpha <- fit$dispersion
  name <- paste0(if (truncates_counts(fit)) "truncated_", distributions[[dist]]$elsewhere)
  link <- unclass(make.link("log"))
  family <- c(family = name, link = "log", link[c("linkfun", "linkinv", "mu.eta", "valideta")])
  if (!is.na(alpha)) family$variance <- function(mu) count_variance(dist, as.double(mu), alpha)
  structure(family, class = "family")
}
