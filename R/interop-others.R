#' Collinearity, multiple comparisons, model selection and simulated residuals from other packages
#'
#' * `car::vif()` is of the count part, or of another `component`.
#' * `multcomp::glht()` with `mcp()` compares levels in the count part. With a matrix it takes all
#'   of [coef()]. For the zero part or the overall mean, use emmeans; see [tallyfit-effects].
#' * `pscl::pR2()` is against the null model of [lr_test()].
#' * `MuMIn::dredge()` selects among the terms of both parts, and keeps random effects. It cannot do
#'   both at once, nor lags: use [drop1()] and [select_order()].
#' * `DHARMa::simulateResiduals()` works, after a warning that it does not know the class. Models in
#'   time are simulated one step ahead. Random effects are drawn anew, unless `re.form = NULL`.
#'   Weights are refused. `residuals(fit, "quantile")` gives the same without simulation.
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
  given <- lapply(sys.frames(), function(frame) if ("linfct" %in% ls(frame)) frame$linfct)
  factors <- unlist(lapply(Filter(function(x) inherits(x, "mcp"), given), names))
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

pR2.tallyfit <- function(object, ...) {
  object <- check_fit(object, Negate(in_space), "a regression or a count series")
  null <- null_loglik(object)
  gain <- 2 * (object$loglik - null)
  cox_snell <- -expm1(-gain / object$nobs)
  c(
    llh = object$loglik, llhNull = null, G2 = gain, McFadden = 1 - object$loglik / null,
    r2ML = cox_snell, r2CU = cox_snell / -expm1(2 * null / object$nobs)
  )
}

# MuMIn's own method for a fit like this one: that for pscl's if it has two parts, and for
# lme4's to put its random terms back.
mumin_method <- function(generic, fit) {
  if (in_time(fit) || has_zero_part(fit) && is_grouped(fit)) {
    abort_input(
      "MuMIn cannot select the terms of a model in time, or of two parts with random effects. Use ",
      "`drop1()`, `select_order()` or `compare_models()`."
    )
  }
  like <- if (is_grouped(fit) && generic == "makeArgs") "merMod" else "default"
  utils::getS3method(
    generic, if (has_zero_part(fit)) "zeroinfl" else like, envir = asNamespace("MuMIn")
  )
}

getAllTerms.tallyfit <- function(x, ...) {
  x <- up_to_date(x)
  if (x$shared_formula && has_zero_part(x)) x$formula <- formula_of_parts(x)
  # The formula has no `.` left, so MuMIn need not look for the data.
  x$call$data <- NULL
  mumin_method("getAllTerms", x)(x, ...)
}

makeArgs.tallyfit <- function(obj, ...) mumin_method("makeArgs", up_to_date(obj))(obj, ...)

coefTable.tallyfit <- function(model, ...) {
  table <- wald_table(up_to_date(model))
  structure(cbind(table[, 1:2, drop = FALSE], df = NA), class = c("coefTable", "matrix"))
}
