#' Marginal means and effects from other packages
#'
#' Regressions work with emmeans and marginaleffects.
#'
#' For a two-part model, `emmeans()` averages the overall mean by default. Its `mode` chooses
#' `"count"` (\eqn{\mu}{mu}), `"prob0"` (\eqn{P(Y = 0)}) or `"zero"`, with the meanings that these
#' have for pscl: `"zero"` is the probability of a structural zero or, in a hurdle model, the ratio
#' of \eqn{P(Y > 0)} to the count distribution's own. With `lin.pred = TRUE`, `"count"` and `"zero"`
#' give that part's linear predictor. A [count_glm()] is on the log scale, as a [glm()] is. The
#' `offset` argument of `emmeans()` is for that log scale only; otherwise set the exposure in `at`.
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
  arguments <- list(...)
  arguments$data <- arguments$data %||% fitted_variables(object)
  # From the frame, emmeans averages a one-part model's offset just as it does a glm's.
  if (!is_two_part(object)) arguments$frame <- object$model
  arguments <- c(list(quote(tallyfit()), bare_terms(object), NULL), arguments)
  data <- do.call(emmeans::recover_data, arguments, quote = TRUE)
  if (is.data.frame(data) && nrow(data) == nrow(object$model)) {
    data[["(weights)"]] <- object$model[["(weights)"]]
  }
  data
}

# The model's interactions and count offsets, in the bare variables; what transforms them is left to
# emm_basis(). Only a factor() call stays, which tells emmeans to keep its values as levels.
bare_terms <- function(fit) {
  needed <- needed_columns(fit)
  bare <- function(x) {
    if (is_factor_call(x)) list(x) else lapply(intersect(all.vars(x), needed), as.name)
  }
  effects <- unlist(lapply(unname(fit$parts), function(part) {
    lapply(attr(part, "term.labels"), function(label) {
      variables <- term_variables(part)[attr(part, "factors")[, label] > 0]
      Reduce(function(a, b) call(":", a, b), unlist(lapply(variables, bare)))
    })
  }))
  offsets <- term_variables(fit$parts$count)[attr(fit$parts$count, "offset")]
  if (is_two_part(fit) && !is.null(fit$call$offset)) {
    offsets <- c(offsets, call("offset", fit$call$offset))
  }
  rest <- lapply(setdiff(needed, all.vars(sum_of(c(effects, offsets)))), as.name)
  terms(as.formula(call("~", sum_of(c(effects, rest, offsets))), environment(fit$terms)))
}

is_factor_call <- function(x) is.call(x) && grepl("^(as\\.)?(factor|ordered)$", deparse1(x[[1L]]))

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
  # On the scale of the count's linear predictor, the offset is emmeans' to add or override.
  logged <- linear && mode == "count"
  if (logged) rows$eta <- linear_predictor(rows$x, coef(object, "count"))
  values <- marginal_values(object, rows, mode, linear)
  unknown <- depends_on_flat(object, values$gradient)
  if (anyNA(object$coefficients)) unknown <- c(unknown, not_estimable_rows(object, rows))
  link <- if (mode == "zero" && is.null(object$zero_dispersion)) object$link else "log"
  list(
    X = diag(nrow(grid)), bhat = unname(values$value), nbasis = unknown_basis(nrow(grid), unknown),
    V = values$gradient %*% object$covariance %*% t(values$gradient),
    dffun = function(k, dfargs) Inf, dfargs = list(),
    misc = c(
      list(offset.mult = as.double(logged)),
      if (linear) list(tran = link, inv.lbl = if (link == "log") "rate" else "prob")
    )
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
