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
  object <- up_to_date(object)
  arguments <- list(...)
  arguments$data <- arguments$data %||% fitted_variables(object)
  # From the frame, emmeans averages a one-part model's offset just as it does a glm's.
  if (!has_zero_part(object)) arguments$frame <- object$model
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
  if (has_zero_part(fit) && !is.null(fit$call$offset)) {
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
                                          lin.pred = !has_zero_part(object), vcov. = NULL, ...) {
  object <- up_to_date(object)
  mode <- check_choice(mode)
  if (!is.null(vcov.)) object <- with_covariance(object, vcov.)
  if (mode == "zero") check_component(object, "zero")
  if (mode == "response" && !has_zero_part(object)) mode <- "count"
  rows <- suppressWarnings(regression_rows(object, grid), classes = "tallyfit_warning")
  linear <- check_flag(lin.pred) && mode %in% c("count", "zero")
  # On the scale of the count's linear predictor, the offset is emmeans' to add or override.
  logged <- linear && mode == "count"
  beta <- part_values(object, "count")
  if (logged) rows$eta$count <- linear_predictor(rows$x$count, beta, rows = nrow(grid))
  values <- marginal_values(object, rows, mode, linear)
  unknown <- c(
    depends_on_flat(object, values$gradient),
    unlist(lapply(mean_parts(object), aliased_rows, fit = object, frame = new_frame(object, grid)))
  )
  gradient <- scaled_matrix(values$gradient)
  link <- if (mode == "zero" && is.null(object$zero_dispersion)) object$link else "log"
  list(
    X = diag(nrow(grid)), bhat = unname(values$value), nbasis = unknown_basis(nrow(grid), unknown),
    V = gradient %*% object$covariance %*% t(gradient),
    dffun = function(k, dfargs) Inf, dfargs = list(),
    misc = c(
      list(offset.mult = as.double(logged)),
      if (linear) list(tran = link, inv.lbl = if (link == "log") "rate" else "prob")
    )
  )
}

# emmeans' basis of what cannot be estimated, for the rows `unknown` of its grid.
unknown_basis <- function(size, unknown) {
  if (length(unknown) == 0L) matrix(NA) else diag(size)[, unique(unknown), drop = FALSE]
}

# The quantity that emmeans averages, as its `value` and the scaled rows of its `gradient`.
marginal_values <- function(fit, rows, mode, linear) {
  if (linear) {
    slope <- function(part) rep(as.double(part == mode), length(rows$names))
    return(list(value = rows$eta[[mode]], gradient = through_predictors(fit, rows, slope)))
  }
  type <- switch(mode, zero = "structural_zero", prob0 = "prob_zero", mode)
  ratio <- mode == "zero" && truncates_counts(fit)
  linked <- function(rows) {
    if (!ratio) return(linked_prediction(fit, rows, type))
    linked_prediction(fit, rows, "response") - rows$eta$count
  }
  scale <- if (ratio || mode %in% c("response", "count")) log_scale else logit_scale
  slope <- scale$slope(linked(rows))
  gradient <- lapply(predictor_gradient(fit, rows, linked), function(block) {
    replace(block, "scale", list(slope * block$scale))
  })
  list(value = scale$inverse(linked(rows)), gradient = gradient)
}
