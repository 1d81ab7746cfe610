# broom's table for a fit with random effects.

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
  in_parts <- function(table) table[table$component %in% parts, ]

  tables <- list()
  if (chosen != "random") {
    is_random <- x$parameters$part[component_index(x, component)] == "random"
    tables$fixed <- rows(component, "fixed")[!is_random, ]
  }
  tables$ran_pars <- in_parts(with_term_labels(rows("random", "ran_pars"), x))
  if ("ran_vals" %in% effects) {
    tables$ran_vals <- in_parts(tidy_modes(x, if (conf.int) conf.level, exponentiate))
  }
  columns <- c(
    "effect", if (length(x$parts) > 1L) "component", "group", if ("ran_vals" %in% effects) "level",
    "term", "estimate", "std.error", "statistic", "p.value",
    if (conf.int) c("conf.low", "conf.high")
  )
  stack_effect_tables(tables[intersect(names(tables), effects)], columns)
}

# A table of the parameters of the part "random", with the part and the groups of each one's term.
with_term_labels <- function(table, fit) {
  terms <- effect_terms(fit)[parameter_terms(fit)]
  table$component <- vapply(terms, `[[`, "", "part")
  table$group <- vapply(terms, `[[`, "", "name")
  table
}

# One table with these `columns`, from a table for each kind of effect.
stack_effect_tables <- function(tables, columns) {
  tables <- Filter(function(table) nrow(table) > 0L, tables)
  filled <- Map(function(table, effect) {
    table$effect <- effect
    table[setdiff(columns, names(table))] <- NA
    table[columns]
  }, tables, names(tables))
  stacked <- do.call(rbind, filled) %||% data.frame()
  rownames(stacked) <- NULL
  stacked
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
