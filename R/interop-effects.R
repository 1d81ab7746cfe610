#' Marginal means and effects from other packages
#'
#' Regressions work with emmeans and marginaleffects.
#'
#' For a two-part model, `emmeans()` averages the overall mean by default. Its `mode` chooses
#' `"count"` (\eqn{\mu}{mu}), `"prob0"` (\eqn{P(Y = 0)}) or `"zero"`, with the meanings that these
#' have for pscl: `"zero"` is the probability of a structural zero or, in a hurdle model, the ratio
#' of \eqn{P(Y > 0)} to the count distribution's own. With `lin.pred = TRUE`, `"count"` and `"zero"`
#' give that part's linear predictor. A [count_glm()] is on the log scale, as a [glm()] is.
#'
#' In marginaleffects, `type` is that of [predict.tallyfit_regression()]. Before R 4.4, its version
#' 1.0 needs rlang attached, for any model.
#'
#' @param object,model,x A fit from [count_glm()], [zip()] or [hurdle()].
#' @param trms,xlev,grid The terms object, list of levels and data frame that emmeans passes.
#' @param mode A string: the quantity to average.
#' @param lin.pred A flag: stay on the scale of the linear predictor?
#' @param vcov.,vcov A covariance matrix or function, as in [summary.tallyfit()].
#' @param coefs A numeric vector of parameters.
#' @param newdata A data frame to predict for.
#' @param type A string: the type of prediction.
#' @param ... Arguments that the calling package passes on.
#'
#' @return What each generic returns.
#' @examplesIf requireNamespace("emmeans", quietly = TRUE)
#' fit <- zip(deaths ~ malnutrition | poverty, data = diphtheria)
#' emmeans::emmeans(fit, ~poverty, at = list(poverty = c(5, 15)))
#' @name tallyfit-effects
#' @exportS3Method emmeans::recover_data
recover_data.tallyfit_regression <- function(object, ...) {
  # emmeans gets the bare variables, those in offsets too, and leaves their terms to emm_basis().
  # Only a factor() call stays, which tells it to keep that variable's values as levels.
  factors <- Filter(is_factor_call, term_variables(object$terms))
  bare <- setdiff(needed_columns(object), unlist(lapply(factors, all.vars)))
  # A one-part model's offset is emmeans' to add or override, as a glm's is.
  offsets <- if (!is_two_part(object)) offset_calls(object)
  rhs <- sum_of(
    c(lapply(setdiff(bare, unlist(lapply(offsets, all.vars))), as.name), factors, offsets)
  )
  terms <- terms(as.formula(call("~", rhs), environment(object$terms)))
  arguments <- list(...)
  arguments$data <- arguments$data %||% fitted_variables(object)
  data <- do.call(
    emmeans::recover_data, c(list(quote(tallyfit()), terms, NULL), arguments), quote = TRUE
  )
  if (is.data.frame(data) && nrow(data) == nrow(object$model)) {
    data[["(weights)"]] <- object$model[["(weights)"]]
  }
  data
}

offset_calls <- function(fit) {
  in_formula <- term_variables(fit$terms)[attr(fit$terms, "offset")]
  c(in_formula, if (!is.null(fit$call$offset)) call("offset", fit$call$offset))
}

is_factor_call <- function(x) is.call(x) && grepl("^(as\\.)?(factor|ordered)$", deparse1(x[[1L]]))

# The untransformed variables of the rows that were fitted.
fitted_variables <- function(fit) {
  plain <- intersect(names(fit$model), all.vars(call("(", fit$formula, fit$call$offset)))
  list2DF(c(fit$model[plain], fit$variables), nrow(fit$model))
}

#' @rdname tallyfit-effects
#' @exportS3Method emmeans::emm_basis
emm_basis.tallyfit_regression <- function(object, trms, xlev, grid,
                                          mode = c("response", "count", "zero", "prob0"),
                                          lin.pred = !is_two_part(object), vcov. = NULL, ...) {
  mode <- check_choice(mode)
  if (!is.null(vcov.)) object <- with_covariance(object, vcov.)
  if (mode == "zero") check_component(object, "zero")
  if (mode == "response" && !is_two_part(object)) mode <- "count"
  rows <- suppressWarnings(regression_rows(object, grid), classes = "tallyfit_warning")
  linear <- check_flag(lin.pred) && mode %in% c("count", "zero")
  if (linear && !is_two_part(object)) rows$eta <- linear_predictor(rows$x, object$coefficients)
  values <- marginal_values(object, rows, mode, linear)
  unknown <- depends_on_flat(object, values$gradient)
  if (anyNA(object$coefficients)) unknown <- c(unknown, not_estimable_rows(object, rows))
  link <- if (mode == "zero" && is.null(object$zero_dispersion)) object$link else "log"
  list(
    X = diag(nrow(grid)), bhat = unname(values$value), nbasis = unknown_basis(nrow(grid), unknown),
    V = values$gradient %*% object$covariance %*% t(values$gradient),
    dffun = function(k, dfargs) Inf, dfargs = list(),
    misc = if (linear) {
      list(tran = link, inv.lbl = if (link == "log") "rate" else "prob")
    } else {
      list(offset.mult = 0)
    }
  )
}

not_estimable_rows <- function(fit, rows) {
  c(
    not_estimable(rows$x, informative_matrix(fit, "count")),
    if (is_two_part(fit)) not_estimable(rows$z, informative_matrix(fit, "zero"))
  )
}

unknown_basis <- function(size, unknown) {
  if (length(unknown) == 0L) matrix(NA) else diag(size)[, unique(unknown), drop = FALSE]
}

marginal_values <- function(fit, rows, mode, linear) {
  if (mode == "zero" && linear) {
    gradient <- cbind(0 * rows$x, rows$z, matrix(0, nrow(rows$z), length(fit$nuisance)))
    return(list(value = rows$zeta, gradient = gradient))
  }
  type <- switch(mode, zero = "structural_zero", prob0 = "prob_zero", mode)
  ratio <- mode == "zero" && inherits(fit, "tallyfit_hurdle")
  combined <- function(f) {
    if (ratio) f(fit, rows, "response") - f(fit, rows, "count") else f(fit, rows, type)
  }
  logged <- ratio || mode %in% c("response", "count")
  scale <- if (linear) identity_scale else if (logged) log_scale else logit_scale
  linked <- combined(linked_prediction)
  list(value = scale$inverse(linked), gradient = scale$slope(linked) * combined(linked_gradient))
}

#' @rdname tallyfit-effects
#' @exportS3Method marginaleffects::get_coef
get_coef.tallyfit_regression <- function(model, ...) {
  all_parameters(model)[!is.na(all_parameters(model))]
}

#' @rdname tallyfit-effects
#' @exportS3Method marginaleffects::set_coef
set_coef.tallyfit_regression <- function(model, coefs, ...) {
  parameters <- all_parameters(model)
  with_parameters(model, replace(parameters, !is.na(parameters), coefs))
}

#' @rdname tallyfit-effects
#' @exportS3Method marginaleffects::get_vcov
get_vcov.tallyfit_regression <- function(model, vcov = NULL, ...) {
  if (isFALSE(vcov)) return(NULL)
  if (is.character(vcov)) vcov <- vcovHC.tallyfit_regression(model, vcov)
  if (inherits(vcov, "formula")) {
    vcov <- sandwich::vcovCL(model, cluster = cluster_index(model, vcov))
  }
  if (!is.null(vcov) && !isTRUE(vcov)) model <- with_covariance(model, vcov)
  known <- !is.na(all_parameters(model))
  model$covariance[known, known, drop = FALSE]
}

#' @rdname tallyfit-effects
#' @exportS3Method marginaleffects::get_predict
get_predict.tallyfit_regression <- function(model, newdata, type = "response", ...) {
  values <- predict(model, newdata, type %||% "response")
  rowid <- newdata[["rowid"]] %||% seq_len(nrow(newdata))
  if (!is.matrix(values)) return(data.frame(rowid = rowid, estimate = unname(values)))
  data.frame(rowid = rowid, group = colnames(values)[col(values)], estimate = c(values))
}

#' @rdname tallyfit-effects
#' @exportS3Method insight::get_data
get_data.tallyfit_regression <- function(x, ...) original_rows(x) %||% fitted_variables(x)

#' @rdname tallyfit-effects
#' @exportS3Method insight::find_formula
find_formula.tallyfit_regression <- function(x, ...) {
  parts <- list(conditional = formula(x$parts$count))
  if (is_two_part(x)) parts$zero_inflated <- formula(x$parts$zero)[-2L]
  structure(parts, class = c("insight_formula", "list"))
}
