# What marginaleffects asks of a regression.

#' @rdname tallyfit-effects
get_coef.tallyfit_regression <- function(model, ...) {
  model <- up_to_date(model)
  # marginaleffects goes by name.
  setNames(all_parameters(model), make.unique(model$parameters$name))[!is.na(all_parameters(model))]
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
  if (inherits(vcov, "formula")) {
    ways <- lapply(joined_columns(index_expression(vcov, "vcov"), "+"), function(way) {
      cluster_index(model, as.formula(call("~", way), environment(vcov)))
    })
    vcov <- sandwich::vcovCL(model, cluster = list2DF(setNames(ways, seq_along(ways))))
  }
  if (!is.null(vcov) && !isTRUE(vcov)) model <- with_covariance(model, vcov)
  known <- !is.na(all_parameters(model))
  names <- rep(list(make.unique(model$parameters$name)), 2L)
  `dimnames<-`(finite_covariance(model), names)[known, known, drop = FALSE]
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
