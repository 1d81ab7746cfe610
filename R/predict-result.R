# The shapes that predict() returns, for every family.

log_scale <- list(inverse = exp, slope = exp)
logit_scale <- list(inverse = function(x) plogis(x), slope = function(x) dlogis(x))
identity_scale <- list(inverse = identity, slope = function(x) 1)

# Checks the arguments that every predict() has, and says whether it `needs_se`.
prediction_request <- function(type, se_fit, interval, level, at = NULL) {
  check_flag(se_fit, "se.fit")
  if (type %in% c("prob", "median", "exceedance") && (se_fit || interval == "confidence")) {
    abort_input("`type = \"", type, "\"` has no standard errors or confidence intervals.")
  }
  if (interval == "prediction" && !type %in% c("response", "median")) {
    abort_input("A prediction interval is for a new response, not for `type = \"", type, "\"`.")
  }
  if (!is.null(at) && type != "prob") abort_input("`at` needs `type = \"prob\"`.")
  list(
    se_fit = se_fit, interval = interval, level = check_level(level),
    needs_se = se_fit || interval == "confidence"
  )
}

# Delta-method standard errors, NA where the prediction depends on an unbounded direction. The
# gradient is given as scaled rows.
gradient_se <- function(fit, gradient) {
  se <- sqrt(pmax(quadratic_forms(gradient, fit$covariance), 0))
  replace(se, depends_on_flat(fit, gradient), NA)
}

# A squared projection on a flat direction that is under this is taken for rounding.
flat_tolerance <- 1e-8

# The rows whose gradient points along a direction that the data do not determine.
depends_on_flat <- function(fit, gradient) {
  if (length(fit$flat) == 0L) return(integer())
  sparse <- any(unlist(lapply(gradient, function(block) is_indicator(block$x))))
  squares <- if (sparse) {
    quadratic_forms(gradient, tcrossprod(fit$flat))
  } else {
    squared_norms_cpp(gradient, fit$flat, engine_settings())
  }
  which(squares > flat_tolerance)
}

# `linked` and `se` are on the scale where the confidence interval is symmetric.
assemble_prediction <- function(request, linked, se, scale, distribution) {
  fit <- scale$inverse(linked)
  half <- qnorm((1 + request$level) / 2) * se
  result <- switch(request$interval,
    none = fit,
    confidence = data.frame(
      fit = fit, lwr = scale$inverse(linked - half), upr = scale$inverse(linked + half)
    ),
    prediction = replace(prediction_interval(distribution, request$level), "fit", list(fit))
  )
  if (request$se_fit) list(fit = result, se.fit = scale$slope(linked) * se) else result
}

# Names the rows of any result, and restores as NA those that na.exclude() removed.
label_rows <- function(x, names, omitted = NULL) {
  if (is.data.frame(x)) {
    columns <- lapply(x, function(column) unname(napredict(omitted, column)))
    padded_names <- names(label_rows(seq_along(names), names, omitted))
    return(new_table(columns, padded_names))
  }
  if (is.list(x)) return(lapply(x, label_rows, names, omitted))
  if (is.matrix(x)) {
    rownames(x) <- names
  } else {
    names(x) <- names
  }
  napredict(omitted, x)
}

# A data frame with row names that are known to be distinct. Checking a million takes a second.
new_table <- function(columns, row_names) {
  structure(columns, row.names = row_names, class = "data.frame")
}

# The chosen rows of a vector, matrix or table, or of each in a list.
take_rows <- function(x, rows) {
  if (!is.null(dim(x))) return(x[rows, , drop = FALSE])
  if (is.list(x)) lapply(x, take_rows, rows) else x[rows]
}
