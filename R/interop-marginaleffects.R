# What marginaleffects asks of a regression.

#' @rdname tallyfit-effects
get_coef.tallyfit_regression <- function(model, ...) {
  model <- up_to_date(model)
  # marginaleffects goes by name.
  values <- setNames(all_parameters(model), make.unique(model$parameters$name))
  values[!is.na(values)]
}

#' @rdname tallyfit-effects
set_coef.tallyfit_regression <- function(model, coefs, ...) {
  model <- up_to_date(model)
  parameters <- all_parameters(model)
  with_parameters(model, replace(parameters, !is.na(parameters), coefs))
}

#' @rdname tallyfit-effects
get_vcov.tallyfit_regression <- function(model, vcov = NULL, ...) {
  model <- up_to_date(model)
  if (isFALSE(vcov)) return(NULL)
  if (is.character(vcov)) vcov <- vcovHC.tallyfit_regression(model, vcov)
  if (inherits(vcov, "formula")) vcov <- clustered_covariance(model, vcov)
  if (!is.null(vcov) && !isTRUE(vcov)) model <- with_covariance(model, vcov)
  covariance <- finite_covariance(model)
  names <- make.unique(model$parameters$name)
  dimnames(covariance) <- list(names, names)
  known <- !is.na(all_parameters(model))
  covariance[known, known, drop = FALSE]
}

# The sandwich with a way of clustering for each term of a one-sided `formula`.
clustered_covariance <- function(fit, formula) {
  ways <- joined_columns(index_expression(formula, "vcov"), "+")
  clusters <- lapply(ways, function(way) {
    cluster_index(fit, as.formula(call("~", way), environment(formula)))
  })
  names(clusters) <- seq_along(clusters)
  sandwich::vcovCL(fit, cluster = list2DF(clusters))
}

#' @rdname tallyfit-effects
get_predict.tallyfit_regression <- function(model, newdata, type = "response", ...) {
  model <- up_to_date(model)
  effects <- list(...)[...names() %in% c("re.form", "allow.new.levels", "marginal")]
  values <- do.call(predict, c(list(model, newdata, type %||% "response"), effects))
  rowid <- newdata[["rowid"]] %||% seq_len(nrow(newdata))
  if (!is.matrix(values)) return(data.frame(rowid = rowid, estimate = unname(values)))
  data.frame(rowid = rowid, group = colnames(values)[col(values)], estimate = c(values))
}
