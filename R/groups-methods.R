#' @importFrom nlme fixef
#' @export
nlme::fixef

#' @importFrom nlme ranef
#' @export
nlme::ranef

#' @importFrom nlme VarCorr
#' @export
nlme::VarCorr

#' Fixed effects, random effects and their variances
#'
#' `fixef()` is [coef()]. `ranef()` has the conditional modes of the effects, and their conditional
#' standard deviations, at the estimates. `VarCorr()` has their estimated covariances; for
#' intervals, use `confint(fit, component = "random")`.
#'
#' `tidy(fit, effects = "ran_vals", conf.int = TRUE)` and `plot(fit, "ranef")` give each effect an
#' interval. After quadrature, the standard deviations and the intervals are those of each group's
#' exact posterior, which can be skewed or have two modes. After Laplace's approximation they come
#' from the curvature at the mode, as in lme4 and glmmTMB.
#'
#' @param object,x A regression with random effects; for `fixef()`, any tallyfit model. For
#'   `as.data.frame()`, what `ranef()` or `VarCorr()` returned.
#' @param component A string: `"count"` or `"zero"` for one part alone.
#' @param condVar A flag: also find the conditional standard deviations?
#' @param sigma The number 1; counts have no residual standard deviation.
#' @param row.names,optional As in [as.data.frame()]: `NULL` or a character vector, and a flag.
#' @param ... Must be empty; a misspelt argument is an error.
#'
#' @return `ranef()` is a list with a data frame for each grouping factor, whose name has the prefix
#'   `zero_` in the zero part. Its `as.data.frame()` has the columns `component`, `grpvar`, `term`,
#'   `grp`, `condval` and `condsd`.
#'
#'   `VarCorr()` is a list, named likewise, with a covariance matrix for each term, which has the
#'   attributes `stddev` and `correlation`. Its `as.data.frame()` has the columns `component`,
#'   `grp`, `var1`, `var2`, `vcov` and `sdcor`.
#' @seealso [tallyfit-groups]
#' @examples
#' fit <- count_glm(y ~ trt + period + (1 + period | subject), data = MASS::epil)
#' VarCorr(fit)
#' head(as.data.frame(ranef(fit)))
#' @name tallyfit-ranef
#' @export
fixef.tallyfit <- function(object, component = NULL, ...) {
  object <- up_to_date(object)
  check_dots("add.dropped")
  coef(object, if (!identical(component, "all")) component)
}

check_grouped <- function(fit) {
  check_fit(fit, has_random_effects, "a regression with random effects")
}

# The places of the random terms in the part that a user asks for, each with its name in a list.
chosen_terms <- function(fit, component) {
  component <- check_component(fit, component)
  parts <- term_parts(fit)
  names <- vapply(effect_terms(fit), `[[`, "", "name")
  if (component == "all") names[parts == "zero"] <- paste0("zero_", names[parts == "zero"])
  which(setNames(component == "all" | parts == component, names))
}

#' @rdname tallyfit-ranef
#' @export
ranef.tallyfit <- function(object, component = NULL, condVar = TRUE, ...) { # nolint
  object <- check_grouped(object)
  check_dots()
  summaries <- if (check_flag(condVar)) effect_summaries(object)
  ranef_tables(object, component, summaries)
}

# What ranef() returns. Its `condsd` is the `layer` of each of effect_summaries().
ranef_tables <- function(fit, component, summaries, layer = 1L) {
  chosen <- chosen_terms(fit, component)
  sds <- Map(function(modes, summary) {
    replace(modes, TRUE, summary[, , layer])
  }, fit$effects[seq_along(summaries)], summaries)
  by_factor <- split(unname(chosen), factor(names(chosen), unique(names(chosen))))
  tables <- lapply(by_factor, function(own) {
    term <- effect_terms(fit)[[own[1L]]]
    structure(
      as.data.frame(do.call(cbind, fit$effects[own])),
      condsd = do.call(cbind, as.list(sds[own])),
      component = term$part, grpvar = term$name
    )
  })
  structure(tables, class = "tallyfit_ranef")
}

#' @export
print.tallyfit_ranef <- function(x, ...) {
  print(unclass(x), ...)
  invisible(x)
}

#' @rdname tallyfit-ranef
#' @export
as.data.frame.tallyfit_ranef <- function(x, row.names = NULL, optional = FALSE, ...) {
  tables <- lapply(unname(x), function(table) {
    data.frame(
      component = attr(table, "component"), grpvar = attr(table, "grpvar"),
      term = rep(names(table), each = nrow(table)), grp = rownames(table),
      condval = unlist(table, use.names = FALSE), condsd = c(attr(table, "condsd") %||% NA_real_)
    )
  })
  as.data.frame(do.call(rbind, tables), row.names, optional)
}

#' @rdname tallyfit-ranef
#' @export
VarCorr.tallyfit <- function(x, sigma = 1, component = NULL, ...) {
  x <- check_grouped(x)
  check_dots()
  if (!isTRUE(sigma == 1)) abort_argument("sigma", "1", sigma)
  chosen <- chosen_terms(x, component)
  matrices <- Map(function(covariance, term) {
    sd <- sqrt(diag(covariance))
    correlation <- pmin(pmax(covariance / outer(sd, sd), -1), 1)
    correlation[is.nan(correlation)] <- NA
    diag(correlation) <- 1
    structure(
      covariance, stddev = sd, correlation = correlation, component = term$part, grp = term$name,
      correlated = term$correlated
    )
  }, effect_covariances(x)[chosen], effect_terms(x)[chosen])
  structure(matrices, names = make.unique(names(chosen)), class = "tallyfit_varcorr")
}

#' @rdname tallyfit-ranef
#' @export
as.data.frame.tallyfit_varcorr <- function(x, row.names = NULL, optional = FALSE, ...) {
  tables <- lapply(unname(x), function(covariance) {
    pairs <- which(attr(covariance, "correlated") & lower.tri(covariance), arr.ind = TRUE)
    names <- rownames(covariance)
    data.frame(
      component = attr(covariance, "component"), grp = attr(covariance, "grp"),
      var1 = c(names, names[pairs[, 2L]]), var2 = c(rep(NA, length(names)), names[pairs[, 1L]]),
      vcov = unname(c(diag(covariance), covariance[pairs])),
      sdcor = unname(c(attr(covariance, "stddev"), attr(covariance, "correlation")[pairs]))
    )
  })
  as.data.frame(do.call(rbind, tables), row.names, optional)
}

# What VarCorr() returned as a table of text, with a row for each effect.
variance_table <- function(x, digits = 4L) {
  # The number of columns of correlations.
  width <- max(vapply(x, function(own) if (attr(own, "correlated")) nrow(own) - 1L else 0L, 0L))
  table <- do.call(rbind, lapply(unname(x), variance_rows, width, digits))
  correlation_headings <- if (width > 0L) c("Corr", character(width - 1L))
  headings <- c("Part", "Groups", "Effect", "SD", correlation_headings)
  dimnames(table) <- list(character(nrow(table)), headings)
  if (!"zero" %in% table[, "Part"]) table <- table[, -1L, drop = FALSE]
  noquote(table)
}

variance_rows <- function(covariance, width, digits) {
  size <- nrow(covariance)
  correlations <- matrix("", size, max(width, size))
  shown <- which(attr(covariance, "correlated") & lower.tri(covariance), arr.ind = TRUE)
  correlations[shown] <- sprintf("%5.2f", attr(covariance, "correlation")[shown])
  in_first_row <- function(text) c(text, character(size - 1L))
  cbind(
    in_first_row(attr(covariance, "component")),
    in_first_row(attr(covariance, "grp")),
    rownames(covariance),
    formatC(attr(covariance, "stddev"), digits, format = "g", width = 1L),
    correlations[, seq_len(width), drop = FALSE]
  )
}

#' @export
print.tallyfit_varcorr <- function(x, digits = max(3L, getOption("digits") - 3L), ...) {
  if (length(x) > 0L) print(variance_table(x, digits)) else cat("(none)\n")
  invisible(x)
}
