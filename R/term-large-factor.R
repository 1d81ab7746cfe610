# A regression's largest factor, whose columns are not formed. It is written as any other factor, so
# it is found in the design. Its `part` has all the parts that set the mean, which share it.

# A factor is large if it has more levels than this. On few rows the usual search is quick enough,
# and tries more starts.
large_factor_levels <- function(rows) if (rows > 2000L) 20L else 100L

# The name of that factor; NULL if none is large. It must have treatment contrasts, and be in no
# interaction.
large_factor <- function(fit) {
  contrasts <- fit[["contrasts"]]
  if (is.null(contrasts)) return(NULL)
  sizes <- vapply(.subset(fit$model, names(contrasts)), nlevels, 0L)
  large <- sizes[sizes > large_factor_levels(nrow(fit$model))]
  if (length(large) == 0L) return(NULL)
  for (name in names(sort(large, decreasing = TRUE))) {
    orders <- unlist(lapply(fit$parts[mean_parts(fit)], function(terms) {
      attr(terms, "order")[terms_with(terms, name)]
    }))
    main_effect_only <- length(orders) > 0L && all(orders == 1L)
    if (main_effect_only && identical(contrasts[[name]], "contr.treatment")) return(name)
  }
  NULL
}

find_large_factor <- function(fit) {
  name <- large_factor(fit)
  if (is.null(name)) return(list())
  list(new_term("large_factor", mean_parts(fit), as.name(name), name = name, column = name))
}

# An indicator for every level, named by it. The coding of the part may leave the first out.
#' @export
term_columns.tallyfit_term_large_factor <- function(term, fit, frame) {
  codes <- frame[[term$column]]
  indicators <- lapply(seq_len(nlevels(codes)), new_indicator, codes)
  setNames(indicators, levels(codes))
}

register_term_kind("large_factor", "unformed", find = find_large_factor)
