#' Marginal means and effects from other packages
#'
#' Regressions work with emmeans and marginaleffects, and a [count_glm()] with effects too.
#'
#' For a two-part or truncated model, `emmeans()` averages the overall mean by default. Its `mode`
#' chooses `"count"` (\eqn{\mu}{mu}), `"prob0"` (\eqn{P(Y = 0)}) or `"zero"`, with the meanings that
#' these have for pscl: `"zero"` is the probability of a structural zero or, in a hurdle model, the
#' ratio of \eqn{P(Y > 0)} to the count distribution's own. With `lin.pred = TRUE`, `"count"` and
#' `"zero"` give that part's linear predictor. Any other [count_glm()] is on the log scale, as a
#' [glm()] is, and so is any fit with `mode = "link"`.
#'
#' `component` has the meanings that it has for glmmTMB:
#'
#' | `component` | Quantity | Averaged on the scale of |
#' |---|---|---|
#' | `"cond"` | The count part's \eqn{\mu}{mu} | its log |
#' | `"zi"` | The chance that the zero part gives a zero, in a hurdle too | its link, or the logit |
#' | `"disp"` | glmmTMB's dispersion, which for `"negbin"` is \eqn{1/\alpha}{1/alpha} | its log |
#' | `"cmean"` | The mean of the count part, which may be truncated | the mean |
#' | `"response"` | The overall mean | the mean |
#'
#' `"dispersion"` gives the log of our own [dispersion()], and `"count"` and `"zero"` mean what they
#' do as a `mode`. The `offset` argument of `emmeans()` or `ref_grid()` replaces the count part's
#' offset, so `offset = 0` gives rates. If only the zero part or the dispersion is asked for, it
#' replaces that part's offset instead.
#'
#' With random effects, emmeans and effects describe a typical group, whose effects are 0. For the
#' population, give `emmeans()` `marginal = TRUE`. On the scale of a link, emmeans' own
#' `bias.adjust = TRUE` approximates that from the standard deviation of the part's random
#' intercepts; with random slopes, or no random effects, it asks for a `sigma`. On the scale of the
#' mean, `bias.adjust = TRUE` is `marginal = TRUE`, and must be given to `emmeans()` itself: in a
#' later `summary()` it has no effect.
#'
#' marginaleffects passes on `re.form`, `allow.new.levels` and `marginal`. Its standard errors take
#' the modes of known groups as given, so for inference use `re.form = NA` or `marginal = TRUE`.
#'
#' In marginaleffects, `type` is that of [predict.tallyfit_regression()]. Before R 4.4, its version
#' 1.0 needs rlang attached, for any model.
#'
#' @param object,model A fit from [count_glm()], [zip()] or [hurdle()].
#' @param trms,xlev,grid The terms object, list of levels and data frame that emmeans passes.
#' @param mode A string: the quantity to average.
#' @param component A string: the quantity to average, in place of `mode`.
#' @param marginal,bias.adjust A flag: average over the random effects?
#' @param re.form `NA` or `~0`: emmeans has no means for single groups.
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
  object <- with_exposed_rows(up_to_date(object))
  arguments <- list(...)
  arguments$data <- arguments$data %||% fitted_variables(object)
  # From the frame, emmeans averages a one-part model's offset just as it does a glm's.
  call <- quote(tallyfit())
  if (!modifies_zeros(object)) {
    arguments$frame <- frame_with_count_offsets(object)
    call$offset <- object$call$offset
  }
  arguments <- c(list(call, bare_terms(object), NULL), arguments)
  data <- do.call(emmeans::recover_data, arguments, quote = TRUE)
  if (is.data.frame(data) && nrow(data) == nrow(object$model)) {
    data[["(weights)"]] <- object$model[["(weights)"]]
  }
  data
}

# The model frame, in which model.offset() finds the offsets of the count part alone.
frame_with_count_offsets <- function(fit) {
  frame <- fit$model
  terms <- fit$terms
  own <- variable_names(fit$parts$count)[attr(fit$parts$count, "offset")]
  attr(terms, "offset") <- if (length(own) > 0L) match(own, names(frame))
  attr(frame, "terms") <- terms
  frame
}

# The model's interactions and count offsets, in the bare variables; what transforms them is left to
# emm_basis(). Only a factor() call stays, which tells emmeans to keep its values as levels.
bare_terms <- function(fit) {
  needed <- needed_columns(fit)
  effects <- unlist(lapply(unname(fit$parts), bare_effects, needed))
  offsets <- term_variables(fit$parts$count)[attr(fit$parts$count, "offset")]
  if (modifies_zeros(fit) && !is.null(fit$call$offset)) {
    offsets <- c(offsets, call("offset", fit$call$offset))
  }
  rest <- lapply(setdiff(needed, all.vars(sum_of(c(effects, offsets)))), as.name)
  formula <- call("~", sum_of(c(effects, rest, offsets)))
  terms(as.formula(formula, environment(fit$terms)))
}

# Each of a part's `terms` as the interaction of the `needed` columns that it is made from.
bare_effects <- function(terms, needed) {
  bare <- function(x) {
    if (is_factor_call(x)) list(x) else lapply(intersect(all.vars(x), needed), as.name)
  }
  lapply(attr(terms, "term.labels"), function(label) {
    variables <- term_variables(terms)[attr(terms, "factors")[, label] > 0]
    Reduce(function(a, b) call(":", a, b), unlist(lapply(variables, bare)))
  })
}

#' @rdname tallyfit-effects
emm_basis.tallyfit_regression <- function(object, trms, xlev, grid,
                                          mode = c("response", "count", "zero", "prob0", "link"),
                                          lin.pred = !modifies_zeros(object), vcov. = NULL, ...,
                                          component = NULL, marginal = FALSE, bias.adjust = FALSE,
                                          re.form = NA) {
  object <- up_to_date(object)
  if (!is.null(component) && !missing(mode)) abort_input("Give `mode` or `component`, not both.")
  if (any(kept_terms(object, re.form))) {
    abort_input("emmeans has no means for single groups, so leave out `re.form`. Use `predict()`.")
  }
  mode <- check_choice(mode)
  # emmeans takes its own options by their first letters, such as `bias.adj`.
  abbreviated <- which(pmatch(...names(), "bias.adjust") == 1L)
  if (length(abbreviated) > 0L) bias.adjust <- ...elt(abbreviated)
  target <- emmeans_target(object, mode, component, if (!missing(lin.pred)) check_flag(lin.pred))
  # On the scale of a link, the adjustment for bias is left to emmeans.
  averaged <- names_where(
    marginal = check_flag(marginal), bias.adjust = isTRUE(bias.adjust) && !target$linear
  )
  has_effects <- has_random_effects(object) && target$part != "dispersion"
  if (!has_effects) warn_unused(averaged, "without random effects")
  target$marginal <- has_effects && length(averaged) > 0L
  target$offset <- grid_argument("offset")
  vcov. <- whole_covariance(object, vcov., target)
  if (!is.null(vcov.)) object <- with_covariance(object, vcov., ...)
  basis <- emmeans_basis(object, new_frame(object, grid), target)
  basis$misc <- c(basis$misc, grid_settings(object, target, isTRUE(bias.adjust)))
  c(basis, list(dffun = function(k, dfargs) Inf, dfargs = list()))
}

# What emmeans is to average: the `quantity`, the `part` whose offset a user's replaces, and whether
# it is `linear`, on the scale of a link. `linear` is the user's `lin.pred`, or NULL.
emmeans_target <- function(fit, mode, component, linear) {
  name <- if (is.null(component)) mode else emmeans_component(fit, component)
  quantity <- switch(name, cond = , link = "count", all = "response", name)
  if (quantity %in% c("response", "cmean") && !modifies_zeros(fit)) quantity <- "count"
  if (quantity == "prob0") check_has_zeros(fit)
  if (quantity %in% c("zero", "zi")) check_component(fit, "zero")
  has_link <- quantity %in% c("count", "zero", "zi", "disp", "dispersion")
  if (isTRUE(linear) && !has_link) warn_unused("lin.pred", "for this `mode`")
  names_a_link <- name %in% c("cond", "link", "zi", "disp", "dispersion")
  like_glm <- !modifies_zeros(fit) && !isTRUE(component %in% c("response", "cmean"))
  linear <- has_link && (linear %||% (names_a_link || like_glm))
  part <- switch(quantity,
    zi = "zero",
    # Off its link's scale, a hurdle's "zero" is a ratio that needs both parts.
    zero = if (linear || has_structural_zeros(fit)) "zero" else "count",
    disp = ,
    dispersion = "dispersion",
    "count"
  )
  list(quantity = quantity, part = part, linear = linear)
}

# A user's `component`: one of glmmTMB's names as it is, or else the name of one of our parts.
emmeans_component <- function(fit, component) {
  theirs <- isTRUE(component %in% c("cond", "zi", "disp", "response", "cmean"))
  name <- if (theirs) component else check_component(fit, component)
  if (name %in% c("disp", "dispersion") && !"dispersion" %in% active_parts(fit)) {
    abort_input(
      "`component = ", quoted(name), "` needs a dispersion with terms. Use `dispersion(fit)`."
    )
  }
  name
}

# A user's `vcov`. Where one part of two is enough, a matrix may be of that part alone.
whole_covariance <- function(fit, vcov, target) {
  alone <- target$linear || target$quantity == "count"
  if (!is.matrix(vcov) || !has_zero_part(fit) || !alone || target$marginal) return(vcov)
  own <- component_index(fit, target$part, complete = FALSE)
  if (!identical(rownames(vcov), names(own))) return(vcov)
  whole <- fit$covariance
  whole[own, own] <- vcov
  whole
}
