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
  names <- vapply(effect_terms(fit), `[[`, "", "name")
  if (component == "all") names <- paste0(ifelse(term_parts(fit) == "zero", "zero_", ""), names)
  which(setNames(component == "all" | term_parts(fit) == component, names))
}

#' @rdname tallyfit-ranef
#' @export
ranef.tallyfit <- function(object, component = NULL, condVar = TRUE, ...) { # nolint
  object <- check_grouped(object)
  check_dots()
  ranef_tables(object, component, if (check_flag(condVar)) effect_summaries(object))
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
    structure(
      covariance, stddev = sd,
      correlation = `diag<-`(replace(correlation, is.nan(correlation), NA), 1),
      component = term$part, grp = term$name, correlated = term$correlated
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

# A table of text, with a row for each effect.
variance_table <- function(x, digits = 4L) {
  most <- max(vapply(x, function(own) attr(own, "correlated") * (nrow(own) - 1L), 0L))
  rows <- lapply(unname(x), function(own) {
    cells <- matrix("", nrow(own), max(most, nrow(own)))
    shown <- which(attr(own, "correlated") & lower.tri(own), arr.ind = TRUE)
    cells[shown] <- sprintf("%5.2f", attr(own, "correlation")[shown])
    first <- function(text) c(text, character(nrow(own) - 1L))
    cbind(
      first(attr(own, "component")), first(attr(own, "grp")), rownames(own),
      formatC(attr(own, "stddev"), digits, format = "g", width = 1L),
      cells[, seq_len(most), drop = FALSE]
    )
  })
  table <- do.call(rbind, rows)
  dimnames(table) <- list(
    character(nrow(table)),
    c("Part", "Groups", "Effect", "SD", c("Corr", character(most))[seq_len(most)])
  )
  noquote(if ("zero" %in% table[, 1L]) table else table[, -1L, drop = FALSE])
}

#' @export
print.tallyfit_varcorr <- function(x, digits = max(3L, getOption("digits") - 3L), ...) {
  if (length(x) > 0L) print(variance_table(x, digits)) else cat("(none)\n")
  invisible(x)
}

#' @rdname tallyfit-broom
#' @param effects A character vector, for a fit with random effects: any of `"fixed"`, `"ran_pars"`
#'   for their standard deviations and correlations, and `"ran_vals"` for each group's own.
#' @export
tidy.tallyfit_grouped <- function(x, component = NULL, conf.int = FALSE, conf.level = 0.95,
                                  exponentiate = FALSE, vcov = NULL, ...,
                                  effects = c("fixed", "ran_pars"), conf.method = NULL) {
  x <- up_to_date(x)
  check_dots(lenient = TRUE)
  effects <- vapply(effects, check_choice, "", c("fixed", "ran_pars", "ran_vals"), "effects")
  if (check_flag(conf.int) && all(effects == "ran_vals") && !is.null(conf.method)) {
    warn_unused("conf.method", "for the groups' own effects")
  }
  # Profiles are costly, so only the kind of `effect` that was asked for gets them.
  rows <- function(component, effect) {
    method <- if (effect %in% effects) conf.method
    tidy.tallyfit(x, component, conf.int, conf.level, exponentiate, vcov, conf.method = method)
  }
  chosen <- check_component(x, component, also = c("dispersion", "random"))
  parts <- if (chosen %in% c("all", "random")) mean_parts(x) else chosen
  terms <- effect_terms(x)[parameter_terms(x)]
  random <- x$parameters$part[component_index(x, component)] == "random"
  tables <- list(
    fixed = if (chosen != "random") rows(component, "fixed")[!random, ],
    ran_pars = cbind(
      replace(rows("random", "ran_pars"), "component", list(vapply(terms, `[[`, "", "part"))),
      group = vapply(terms, `[[`, "", "name")
    ),
    ran_vals = if ("ran_vals" %in% effects) tidy_modes(x, if (conf.int) conf.level, exponentiate)
  )
  tables[-1L] <- lapply(tables[-1L], function(table) table[table$component %in% parts, ])
  tables <- Filter(function(table) NROW(table) > 0L, tables[intersect(names(tables), effects)])
  columns <- c(
    "effect", "component"[length(x$parts) > 1L], "group", "level"["ran_vals" %in% effects], "term",
    "estimate", "std.error", "statistic", "p.value", c("conf.low", "conf.high")[conf.int]
  )
  `rownames<-`(do.call(rbind, Map(function(table, effect) {
    table$effect <- effect
    table[setdiff(columns, names(table))] <- NA
    table[columns]
  }, tables, names(tables))) %||% data.frame(), NULL)
}

# Each group's effects. Intervals at `level`, unless that is NULL, are conditional on the estimates.
tidy_modes <- function(fit, level, exponentiate = FALSE) {
  summaries <- effect_summaries(fit, if (is.null(level)) numeric() else tail_probabilities(level))
  layer <- function(k) as.data.frame(ranef_tables(fit, NULL, summaries, k))
  modes <- layer(1L)
  scale <- if (exponentiate) exp else identity
  table <- data.frame(
    component = modes$component, group = modes$grpvar, level = modes$grp, term = modes$term,
    estimate = scale(modes$condval), std.error = modes$condsd
  )
  if (is.null(level)) return(table)
  cbind(table, conf.low = scale(layer(2L)$condsd), conf.high = scale(layer(3L)$condsd))
}
