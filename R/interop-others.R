#' Collinearity, multiple comparisons, model selection and simulated residuals from other packages
#'
#' * `car::vif()` is of the count part, or of another `component`.
#' * `multcomp::glht()` with `mcp()` compares levels in the count part. With a matrix it takes all
#'   of [coef()]. For the zero part or the overall mean, use emmeans; see [tallyfit-effects].
#' * `pscl::pR2()` is against the null model of [lr_test()].
#' * `MuMIn::model.sel()` takes any fits. `dredge()` selects among the terms of both parts, and
#'   keeps random effects. It cannot do both at once, nor lags: use [drop1()] and [select_order()].
#' * `DHARMa::simulateResiduals()` works, after a warning that it does not know the class. Its
#'   `simulateREs = "conditional"` keeps random effects at their modes, and simulates a model in
#'   time one step ahead. `"unconditional"` draws new effects, or whole new paths.
#'   `"user-specified"` takes the `re.form` of [simulate.tallyfit_grouped()], as do versions of
#'   DHARMa before 0.5.0. With `refit = TRUE`, a model in time always has whole paths. Weights are
#'   refused. `residuals(fit, "quantile")` gives such residuals without simulation.
#'
#' @param mod A tallyfit model.
#' @param component A string: `"count"`, `"zero"` or `"dispersion"`.
#' @param ... Must be empty; a misspelt argument is an error.
#'
#' @return What each generic returns.
#' @examplesIf requireNamespace("car", quietly = TRUE)
#' fit <- hurdle(deaths ~ sanitation + malnutrition | poverty + immunised, data = diphtheria)
#' car::vif(fit, component = "zero")
#' @name tallyfit-others
vif.tallyfit <- function(mod, ..., component = c("count", "zero", "dispersion")) {
  mod <- up_to_date(mod)
  check_dots()
  part <- part_alone(mod, check_component(mod, check_choice(component)))
  default_method("vif", "car")(check_inflatable(part))
}

# glht() makes mcp()'s contrasts from the count part's design and all the parts' terms, and then
# asks for the coefficients without saying so. Its own frames tell.
modelparm.tallyfit <- function(model, coef., vcov., df = 0, ...) {
  model <- up_to_date(model)
  if (!missing(vcov.) && !is.null(vcov.)) model <- with_covariance(model, vcov., ...)
  factors <- mcp_factors(sys.frames())
  if (length(factors) > 0L) {
    place <- function(terms) match(factors, attr(terms, "term.labels"), 0L)
    own <- place(model$parts$count)
    if (any(own == 0L | own != place(terms(model)))) {
      abort_input("`mcp()` reaches only main effects of the count part. For others, use emmeans.")
    }
    model <- part_alone(model, "count")
  }
  known <- component_index(model, complete = FALSE)
  default_method("modelparm", "multcomp")(
    model, coef. = if (missing(coef.)) coef else coef., df = df,
    vcov. = finite_covariance(model)[known, known, drop = FALSE]
  )
}

# The factors that are named in any mcp() which one of the `frames` has as its `linfct`.
mcp_factors <- function(frames) {
  hypotheses <- lapply(frames, function(frame) if ("linfct" %in% ls(frame)) frame$linfct)
  comparisons <- Filter(function(x) inherits(x, "mcp"), hypotheses)
  unlist(lapply(comparisons, names))
}

pR2.tallyfit <- function(object, ...) {
  object <- check_fit(object, Negate(in_space), "a regression or a count series")
  null <- baseline_loglik(object)
  gain <- 2 * (object$loglik - null)
  cox_snell <- -expm1(-gain / object$nobs)
  c(
    llh = object$loglik, llhNull = null, G2 = gain, McFadden = 1 - object$loglik / null,
    r2ML = cox_snell, r2CU = cox_snell / -expm1(2 * null / object$nobs)
  )
}

mumin_method <- function(generic, class) {
  utils::getS3method(generic, class, envir = asNamespace("MuMIn"))
}

# MuMIn reads two parts as it does pscl's, and so without their random terms.
getAllTerms.tallyfit <- function(x, ...) {
  x <- up_to_date(x)
  # The formula has no `.` left, so MuMIn need not look for the data.
  x$call$data <- NULL
  if (!has_zero_part(x)) return(mumin_method("getAllTerms", "default")(x, ...))
  random <- unlist(lapply(mean_parts(x), function(part) {
    paste0(part, "_(", vapply(part_bars(x, part), deparse1, ""), ")", recycle0 = TRUE)
  }))
  x <- without_effect_terms(x)
  x$formula <- formula_of_parts(x)
  terms <- mumin_method("getAllTerms", "zeroinfl")(x, ...)
  if (length(random) > 0L) attr(terms, "random.terms") <- random
  terms
}

# The method for lme4's fits puts the random terms back.
makeArgs.tallyfit <- function(obj, ...) {
  obj <- up_to_date(obj)
  if (in_time(obj) || (has_zero_part(obj) && has_random_effects(obj))) {
    abort_input(
      "MuMIn cannot select the terms of a model in time, or of two parts with random effects. Use ",
      "`drop1()` or `select_order()`, or give the fits to `model.sel()` or `compare_models()`."
    )
  }
  like <- "default"
  if (has_zero_part(obj)) like <- "zeroinfl"
  if (has_random_effects(obj)) like <- "merMod"
  mumin_method("makeArgs", like)(obj, ...)
}

model.sel.tallyfit <- function(object, ...) {
  warn_if_integrated_differently(lapply(Filter(is_fit, list(object, ...)), up_to_date))
  NextMethod()
}

coefTable.tallyfit <- function(model, ...) {
  table <- wald_table(up_to_date(model))
  structure(cbind(table[, 1:2, drop = FALSE], df = NA), class = c("coefTable", "matrix"))
}
