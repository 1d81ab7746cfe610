# insight's interface, through which the other easystats packages and ggeffects read a model.

# insight's name for each part that has a formula.
insight_components <- c(count = "conditional", zero = "zero_inflated", dispersion = "dispersion")

# A row for each of the fixed parameters in a user's `component`: its `position`, and insight's
# names.
insight_rows <- function(fit, component = "all") {
  table <- fit$parameters
  choices <- c(
    insight_components, all = "all", conditional = "conditional", zi = "zero_inflated",
    zero_inflated = "zero_inflated", extra = "extra"
  )
  component <- choices[[check_choice(component, names(choices), "component")]]
  kind <- ifelse(table$part %in% names(fit$parts), insight_components[table$part], "extra")
  fixed <- table$scale != "log" & table$part != "random"
  # As in coef(), the variances of a model in space must be asked for.
  asked <- if (component == "all") kind != "extra" | !table$nuisance else kind == component
  names <- gsub("`", "", make.unique(table$name))
  data.frame(position = seq_along(kind), Parameter = names, Component = kind)[fixed & asked, ]
}

# Those rows with more columns, and without the component if the fit has only one.
insight_table <- function(fit, rows, ...) {
  table <- data.frame(
    Parameter = rows$Parameter, ..., Component = rows$Component, row.names = NULL
  )
  if (all(c(insight_rows(fit)$Component, rows$Component) == "conditional")) table$Component <- NULL
  table
}

# insight knows a model by a fixed list of classes, and a few of its functions turn all others away.
# For the length of such a call, the fit borrows one from that list that has no methods.
as_listed <- function(x) {
  if (is_fit(x)) class(x) <- c(class(x), "mmlogit")
  x
}

get_datagrid.tallyfit <- function(x, ...) {
  default_method("get_datagrid", "insight")(as_listed(up_to_date(x)), ...)
}

find_transformation.tallyfit <- function(x, ...) {
  default_method("find_transformation", "insight")(as_listed(up_to_date(x)), ...)
}

model_info.tallyfit <- function(x, ...) {
  x <- up_to_date(x)
  info <- default_method("model_info", "insight")(x, ...)
  if (is.null(info$is_count)) return(info)
  flags <- list(
    is_count = is_discrete(x),
    is_binomial = FALSE,
    is_linear = !is_discrete(x),
    is_zero_inflated = has_zero_part(x),
    is_hurdle = has_zero_part(x) && truncates_counts(x),
    is_truncated = excludes_zeros(x),
    is_dispersion = has_dispersion_part(x),
    is_timeseries = in_time(x)
  )
  replace(info, names(flags), flags)
}

find_formula.tallyfit <- function(x, ...) {
  x <- up_to_date(x)
  parts <- list(conditional = formula(x$parts$count))
  parts$random <- random_formulas(x, "count")
  if (has_zero_part(x)) parts$zero_inflated <- formula(x$parts$zero)[-2L]
  parts$zero_inflated_random <- random_formulas(x, "zero")
  if (has_dispersion_part(x)) parts$dispersion <- formula(x$parts$dispersion)[-2L]
  structure(parts, class = c("insight_formula", "list"))
}

find_formula.tallyfit_regression <- find_formula.tallyfit

# A part's random terms as insight has them: NULL, one formula, or a list of several.
random_formulas <- function(fit, part) {
  formulas <- lapply(effect_terms(fit, part), function(term) {
    as.formula(call("~", as_bar(term)), environment(fit$terms))
  })
  if (length(formulas) == 0L) return(NULL)
  if (length(formulas) == 1L) formulas[[1L]] else formulas
}

# insight finds a term's variables and groups on the two sides of a bar.
as_bar <- function(term) {
  if (is_bar(term$call)) return(term$call)
  call("|", sum_of(term_inputs(term)), term$group %||% 1)
}

get_data.tallyfit <- function(x, ..., effects = "all", component = "all",
                              additional_variables = NULL, source = "environment") {
  x <- up_to_date(x)
  source <- check_choice(source, c("environment", "frame", "mf", "modelframe", "model.frame"))
  data <- original_rows(x)
  if (is.null(data) || source != "environment") data <- with_fitted_values(x, data)
  if (isTRUE(additional_variables)) return(data)
  whole <- effects == "all" && component == "all"
  names <- c(
    insight::find_variables(x, effects, component, flatten = TRUE, verbose = FALSE),
    if (whole) c(all.vars(x$call$weights), all.vars(x$call$offset)), additional_variables
  )
  if (effects == "random") names <- setdiff(names, all.vars(x$formula[[2L]]))
  data <- as.data.frame(data)[intersect(names, names(data))]
  # This is how insight marks the variables that the formula makes into factors.
  factors <- intersect(factored_variables(x), names(data))
  for (name in factors) attr(data[[name]], "factor") <- TRUE
  structure(data, factors = if (length(factors) > 0L) factors)
}

get_data.tallyfit_regression <- get_data.tallyfit

# The variables as they were fitted, beside any other columns of the user's `data` for those rows.
with_fitted_values <- function(fit, data) {
  own <- fitted_variables(fit)
  if (is.name(fit$call$weights)) own[[as.character(fit$call$weights)]] <- fit$model[["(weights)"]]
  if (is.null(data)) return(own)
  data <- as.data.frame(data)
  data[names(own)] <- own
  data
}

find_parameters.tallyfit <- function(x, effects = c("all", "fixed", "random"), component = "all",
                                     flatten = FALSE, ...) {
  x <- up_to_date(x)
  effects <- check_choice(effects)
  rows <- insight_rows(x, component)
  found <- if (effects != "random") {
    split(rows$Parameter, factor(rows$Component, unique(rows$Component)))
  }
  if (effects != "fixed") {
    effect_names <- lapply(insight_modes(x, component), function(modes) lapply(modes, names))
    found <- c(found, effect_names)
  }
  insight_order <- c("conditional", "random", "zero_inflated", "zero_inflated_random")
  found <- found[order(match(names(found), insight_order))]
  if (flatten) unique(unlist(found, use.names = FALSE)) else found
}

# Each part's list of the modes of its random effects, under insight's name for it.
insight_modes <- function(fit, component) {
  parts <- c(random = "count", zero_inflated_random = "zero")
  asked <- insight_components[parts] %in% insight_rows(fit, component)$Component
  lapply(parts[asked & parts %in% term_parts(fit)], function(part) unclass(ranef(fit, part, FALSE)))
}

get_parameters.tallyfit <- function(x, effects = c("fixed", "random"), component = "all", ...) {
  x <- up_to_date(x)
  if (identical(effects, "random")) return(insight_modes(x, component))
  if (has_random_effects(x)) check_choice(effects)
  rows <- insight_rows(x, component)
  insight_table(x, rows, Estimate = all_parameters(x)[rows$position])
}

n_parameters.tallyfit <- function(x, component = "all", remove_nonestimable = FALSE, ...,
                                  effects = c("fixed", "random", "all")) {
  x <- up_to_date(x)
  values <- all_parameters(x)[insight_rows(x, component)$position]
  fixed <- sum(!remove_nonestimable | !is.na(values))
  random <- length(unlist(find_parameters.tallyfit(x, "random", component)))
  switch(check_choice(effects), fixed = fixed, random = random, all = fixed + random)
}

# The fit with the covariance that easystats's `vcov` and `vcov_args` stand for.
with_insight_covariance <- function(fit, vcov, vcov_args) {
  if (is.null(vcov)) return(fit)
  if (is.character(vcov)) {
    need_package("sandwich", "for robust covariances")
    name <- sub("^vcov", "", vcov)
    if (grepl("^HC\\d$", name)) {
      vcov_args$type <- name
      name <- "HC"
    }
    name <- check_choice(name, c("HC", "CL", "HAC", "BS", "OPG", "PC", "PL"), "vcov")
    vcov <- getExportedValue("sandwich", paste0("vcov", name))
  }
  if (inherits(vcov_args$cluster, "formula")) {
    vcov_args$cluster <- cluster_index(fit, vcov_args$cluster)
  }
  do.call(with_covariance, c(list(fit, vcov), vcov_args))
}

get_varcov.tallyfit <- function(x, component = "conditional", vcov = NULL, vcov_args = NULL, ...) {
  x <- with_insight_covariance(up_to_date(x), vcov, vcov_args)
  rows <- insight_rows(x, component)
  rows <- rows[!is.na(all_parameters(x)[rows$position]), ]
  # As for pscl, a part by itself has no prefix.
  alone <- component != "all" && has_zero_part(x)
  names <- if (alone) gsub("`", "", x$parameters$term[rows$position]) else rows$Parameter
  covariance <- full_covariance(x)[rows$position, rows$position, drop = FALSE]
  dimnames(covariance) <- list(names, names)
  covariance
}

get_statistic.tallyfit <- function(x, component = "all", ..., column_index = 3) {
  x <- up_to_date(x)
  check_offered(column_index, 3, "The other columns are in `coef(summary(fit))`.")
  rows <- insight_rows(x, component)
  z <- all_parameters(x) / parameter_errors(x)
  structure(insight_table(x, rows, Statistic = z[rows$position]), statistic = "z-statistic")
}

find_statistic.tallyfit <- function(x, ...) {
  name <- statistic_name(up_to_date(x))
  if (!is.null(name)) paste0(name, "-statistic")
}

get_df.tallyfit <- function(x, type = "residual", ...) {
  x <- up_to_date(x)
  type <- tolower(type)
  # insight also takes the name of a kind of interval, for the degrees of freedom that it has.
  intervals <- c("profile", "uniroot", "likelihood", "boot", "quantile", "eti", "hdi", "bci", "spi")
  check_offered(
    type, c("model", "residual", "analytical", "any", wald_methods, intervals),
    "Tests are by the normal approximation; for few groups or rows, use `boot_fit()`."
  )
  switch(type,
    model = x$df,
    residual = ,
    analytical = df.residual(x),
    Inf
  )
}

get_intercept.tallyfit <- function(x, ...) {
  unname(coef(up_to_date(x), "count")["(Intercept)"])
}

get_modelmatrix.tallyfit <- function(x, data = NULL, component = NULL, model = NULL, ...) {
  model.matrix(up_to_date(x), component, model = model, data = data)
}

get_deviance.tallyfit <- function(x, ...) model_deviance(up_to_date(x))

get_dispersion.tallyfit <- function(x, ...) {
  # This is the factor on the covariance, which a likelihood does not have.
  up_to_date(x)
  1
}

# `tolerance` limits the gain in log-likelihood that one more Newton step would bring.
is_converged.tallyfit <- function(x, ..., tolerance = NULL) {
  x <- up_to_date(x)
  # The generic also takes the tolerance second and unnamed.
  if (...length() == 1L && is.null(...names())) tolerance <- ..1
  if (is.null(tolerance)) return(x$converged)
  x$converged && !isTRUE(x$decrement / 2 >= check_number(tolerance))
}

find_algorithm.tallyfit <- function(x, ...) {
  x <- up_to_date(x)
  algorithm <- list(algorithm = estimator_name(x))
  algorithm$optimizer <- x[["method"]]
  algorithm
}

null_model.tallyfit <- function(model, ...) {
  null <- null_fit(as_ml(model), "all")
  null$formula <- formula_of_parts(null)
  null$shared_formula <- !has_zero_part(null)
  null$call$formula <- bare_call(null$formula)
  null
}
