#' Marginal means and effects from other packages
#'
#' Regressions work with emmeans and marginaleffects, and a [count_glm()] with effects too.
#'
#' For a two-part or truncated model, `emmeans()` averages the overall mean by default. Its `mode`
#' chooses `"count"` (\eqn{\mu}{mu}), `"prob0"` (\eqn{P(Y = 0)}) or `"zero"`, with the meanings that
#' these have for pscl: `"zero"` is the probability of a structural zero or, in a hurdle model, the
#' ratio of \eqn{P(Y > 0)} to the count distribution's own. With `lin.pred = TRUE`, `"count"` and
#' `"zero"` give that part's linear predictor. Any other [count_glm()] is on the log scale, as a
#' [glm()] is. The `offset` argument of `emmeans()` is for that log scale only; otherwise set the
#' exposure in `at`.
#'
#' With random effects, emmeans and effects describe a typical group, whose effects are 0.
#' marginaleffects passes on `re.form`, `allow.new.levels` and `marginal`. Its standard errors take
#' the modes of known groups as given, so for inference use `re.form = NA` or `marginal = TRUE`.
#'
#' In marginaleffects, `type` is that of [predict.tallyfit_regression()]. Before R 4.4, its version
#' 1.0 needs rlang attached, for any model.
#'
#' @param object,model A fit from [count_glm()], [zip()] or [hurdle()].
#' @param trms,xlev,grid The terms object, list of levels and data frame that emmeans passes.
#' @param mode A string: the quantity to average.
#' @param component A string: another name for `mode`, which also takes glmmTMB's `"cond"` and
#'   `"zi"`.
#' @param lin.pred A flag: stay on the scale of the linear predictor?
#' @param vcov.,vcov A covariance matrix or function, as in [summary.tallyfit()].
#' @param coefs A numeric vector of parameters.
#' @param newdata A data frame to predict for.
#' @param type A string: the type of prediction.
#' @param ... Arguments that the calling package passes on; a `vcov.` function gets them.
#'
#' @return What each generic returns.
#' @examplesIf requireNamespace("emmeans", quietly = TRUE)
#' fit <- zip(deaths ~ malnutrition | poverty, data = diphtheria)
#' emmeans::emmeans(fit, ~poverty, at = list(poverty = c(5, 15)))
#' @name tallyfit-effects
recover_data.tallyfit_regression <- function(object, ...) {
  object <- up_to_date(object)
  arguments <- list(...)
  arguments$data <- arguments$data %||% fitted_variables(object)
  # From the frame, emmeans averages a one-part model's offset just as it does a glm's.
  call <- quote(tallyfit())
  if (!modifies_zeros(object)) {
    arguments$frame <- object$model
    call$offset <- object$call$offset
  }
  arguments <- c(list(call, bare_terms(object), NULL), arguments)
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
  if (modifies_zeros(fit) && !is.null(fit$call$offset)) {
    offsets <- c(offsets, call("offset", fit$call$offset))
  }
  rest <- lapply(setdiff(needed, all.vars(sum_of(c(effects, offsets)))), as.name)
  terms(as.formula(call("~", sum_of(c(effects, rest, offsets))), environment(fit$terms)))
}

#' @rdname tallyfit-effects
emm_basis.tallyfit_regression <- function(object, trms, xlev, grid,
                                          mode = c("response", "count", "zero", "prob0"),
                                          lin.pred = !modifies_zeros(object), vcov. = NULL, ...,
                                          component = NULL) {
  object <- up_to_date(object)
  if (!is.null(component)) {
    if (!missing(mode)) abort_input("Give `mode` or `component`, not both.")
    mode <- if (identical(component, "response")) component else check_component(object, component)
    if (mode == "all") mode <- "response"
  }
  mode <- check_choice(mode)
  if (!is.null(vcov.)) object <- with_covariance(object, vcov., ...)
  if (mode == "prob0") check_has_zeros(object)
  if (mode == "zero") check_component(object, "zero")
  if (mode == "response" && !modifies_zeros(object)) mode <- "count"
  linear <- check_flag(lin.pred) && mode %in% c("count", "zero")
  if (!missing(lin.pred)) warn_unused("lin.pred"[lin.pred && !linear], "for this `mode`")
  frame <- new_frame(object, grid)
  basis <- if (linear) linear_basis(object, frame, mode) else response_basis(object, frame, mode)
  c(basis, list(dffun = function(k, dfargs) Inf, dfargs = list()))
}

# A part's own design and coefficients. emmeans adds the count part's offset, or a user's for it.
linear_basis <- function(fit, frame, part) {
  own <- fit$parameters$part == part
  x <- part_matrix(fit, part, frame)
  beta <- unname(all_parameters(fit)[own])
  covariance <- fit$covariance[own, own, drop = FALSE][!is.na(beta), !is.na(beta), drop = FALSE]
  aliased <- if (anyNA(beta)) aliased_directions(informative_matrix(fit, part))
  unknown <- cbind(aliased, fit$flat[own, , drop = FALSE])
  unknown <- unknown[, colSums(unknown^2) > 1e-8, drop = FALSE]
  offset <- if (part == "zero") part_offset(fit, part, frame)
  if (!is.null(offset)) {
    # One more column, whose coefficient is known to be 1.
    x <- cbind(x, offset)
    beta <- c(beta, 1)
    covariance <- block_diagonal(covariance, matrix(0))
    unknown <- rbind(unknown, numeric(ncol(unknown)))
  }
  link <- if (part == "zero" && is.null(fit$zero_dispersion)) fit$link else "log"
  list(
    X = x, bhat = beta, V = covariance,
    nbasis = if (ncol(unknown) > 0L) qr.Q(qr(unknown)) else matrix(NA),
    misc = list(
      offset.mult = as.double(part == "count"), tran = link,
      inv.lbl = if (link == "log") "rate" else "prob"
    )
  )
}

# The predictions themselves, with their covariance by the delta method.
response_basis <- function(fit, frame, mode) {
  values <- marginal_values(fit, frame_predictors(fit, frame), mode)
  one_part <- mode == "count" || mode == "zero" && has_structural_zeros(fit)
  needed <- if (one_part) mode else mean_parts(fit)
  unknown <- c(
    depends_on_flat(fit, values$gradient),
    unlist(lapply(needed, aliased_rows, fit = fit, frame = frame))
  )
  gradient <- scaled_matrix(values$gradient)
  identity <- diag(nrow(frame))
  list(
    X = identity, bhat = unname(values$value), V = gradient %*% fit$covariance %*% t(gradient),
    nbasis = if (length(unknown) > 0L) identity[, unique(unknown), drop = FALSE] else matrix(NA),
    misc = list(offset.mult = 0)
  )
}

# The quantity that emmeans averages, as its `value` and the scaled rows of its `gradient`.
marginal_values <- function(fit, rows, mode) {
  type <- check_regression_type(fit, switch(mode, prob0 = "prob_zero", mode))
  linked <- function(rows) linked_prediction(fit, rows, type)
  scale <- type_scale(type)
  slope <- scale$slope(linked(rows))
  gradient <- lapply(predictor_gradient(fit, rows, linked), function(block) {
    replace(block, "scale", list(slope * block$scale))
  })
  list(value = scale$inverse(linked(rows)), gradient = gradient)
}
