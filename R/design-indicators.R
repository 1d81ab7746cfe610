# Columns that are not formed. In a list of columns, each such is an indicator: the number of a
# level of a factor, with the rows' `codes` as an attribute that they all share.

new_indicator <- function(level, codes) {
  attr(level, "codes") <- codes
  level
}

# Which of a design's columns are indicators. All the others are doubles.
is_indicator <- function(x) {
  if (is.list(x)) vapply(x, is.integer, NA, USE.NAMES = FALSE) else FALSE
}

# The places of the terms that have the variable `name`.
terms_with <- function(terms, name) {
  row <- match(name, variable_names(terms))
  factors <- attr(terms, "factors")
  if (is.na(row) || length(factors) == 0L) return(integer())
  which(factors[row, ] > 0L)
}

# The fit's terms with unformed columns that are main effects of a part, and no more.
unformed_terms <- function(fit, part) {
  terms <- fit$parts[[part]]
  Filter(function(term) {
    part %in% term$part && identical(attr(terms, "order")[terms_with(terms, term$column)], 1L)
  }, terms_in_role(fit, "unformed"))
}

# As model_columns(), with indicators for the `unformed` terms. Two levels stand in for each, to
# find where its columns go and whether the first level has one.
indicator_columns <- function(fit, terms, frame, unformed) {
  stand_ins <- frame
  for (term in unformed) {
    stand_ins[[term$column]] <- new_factor(rep(1L, nrow(frame)), c("first", "second"))
  }
  coded <- coded_columns(fit, terms, stand_ins)
  by_term <- split(coded$columns, coded$assign)
  for (term in unformed) {
    place <- terms_with(terms, term$column)
    indicators <- term_columns(term, fit, frame)
    if (sum(coded$assign == place) == 1L) indicators <- indicators[-1L]
    names(indicators) <- paste0(attr(terms, "term.labels")[place], names(indicators))
    by_term[[as.character(place)]] <- indicators
  }
  do.call(c, unname(by_term))
}

# For a design that has indicators: the rows' `codes`, and the places of the `others` and of each
# of the `levels`, which is 0 for a level with no column.
indicator_places <- function(x, own = is_indicator(x)) {
  codes <- attr(x[[which.max(own)]], "codes")
  levels <- integer(nlevels(codes))
  levels[unlist(x[own], use.names = FALSE)] <- which(own)
  list(codes = codes, others = which(!own), levels = levels)
}

# The design with all its columns formed.
dense_columns <- function(x) {
  own <- is_indicator(x)
  if (!any(own)) return(x)
  codes <- unclass(indicator_places(x, own)$codes)
  check_dense_size(length(codes), sum(own))
  x[own] <- lapply(x[own], function(level) as.double(codes == c(level)))
  x
}

# The most cells that a design may have, which is 4 GB of doubles.
most_design_cells <- 5e8

check_dense_size <- function(rows, levels) {
  check_cells(
    as.double(rows) * levels, "This needs the columns of the largest factor, which",
    "The default fit, `summary()`, `predict()`, `drop1()` and the residuals do not.",
    most_design_cells
  )
}

# One of regression_parts(), as it goes to C++: with its `codes`, `levels` and `places` if it has
# indicators and they can be `kept`, and otherwise with all its columns formed.
with_levels <- function(part, kept) {
  designs <- lapply(part$predictors, `[[`, "x")
  own <- lapply(designs, is_indicator)
  if (!any(unlist(own, use.names = FALSE))) return(part)
  for (name in names(Filter(Negate(is.null), designs))) {
    x <- designs[[name]]
    if (kept && any(own[[name]]) && name != "dispersion") {
      places <- indicator_places(x, own[[name]])
      part$codes <- unclass(places$codes)
      part$levels <- nlevels(places$codes)
      part$places[[name]] <- places[c("others", "levels")]
      part$predictors[[name]]$x <- x[places$others]
    } else {
      part$places[[name]] <- list(others = seq_along(x), levels = integer())
      part$predictors[[name]]$x <- dense_columns(x)
    }
  }
  if (is.null(part$codes) || part$zeros != "truncated") return(part)
  take_field_rows(part, c("y", "weights", "codes", "predictors"), which(part$y > 0))
}

# The list `x` with only some `rows` of its `fields`.
take_field_rows <- function(x, fields, rows) {
  x[fields] <- take_rows(unname(x[fields]), rows)
  x
}

# The diagonal of G V G', for scaled rows G whose blocks may have indicators.
quadratic_forms <- function(blocks, v) {
  own <- lapply(blocks, function(block) is_indicator(block$x))
  if (!any(unlist(own))) return(quadratic_forms_cpp(blocks, v, engine_settings()))

  # Its names would pass to the rows, and be NA where a level is missing.
  dimnames(v) <- NULL
  widths <- vapply(blocks, function(block) if (is.null(block$x)) 1L else length(block$x), 0L)
  formed <- which(!unlist(Map(rep_len, own, widths)))
  formed_blocks <- Map(function(block, own) {
    list(x = block$x[!own], scale = block$scale)
  }, blocks, own)
  total <- quadratic_forms_cpp(formed_blocks, v[formed, formed, drop = FALSE], engine_settings())

  # For each block with indicators: the one column that each row has, and the value there.
  entries <- lapply(which(vapply(own, any, NA)), function(k) {
    places <- indicator_places(blocks[[k]]$x, own[[k]])
    place <- places$levels[places$codes]
    before <- sum(widths[seq_len(k - 1L)])
    list(column = before + pmax(place, 1L), value = (place > 0L) * blocks[[k]]$scale)
  })
  g <- scaled_matrix(formed_blocks)
  for (a in entries) {
    total <- total + 2 * a$value * rowSums(g * v[a$column, formed, drop = FALSE])
    for (b in entries) {
      total <- total + a$value * b$value * v[cbind(a$column, b$column)]
    }
  }
  total
}

# If a part's aliased coefficients are all those of levels that have no informative rows, the rows
# of a frame that have those levels; otherwise NULL.
empty_level_rows <- function(fit, part, frame) {
  x <- part_columns(fit, part, frame)
  aliased <- is.na(part_values(fit, part))
  if (!all(is_indicator(x)[aliased])) return(NULL)
  levels <- unlist(x[aliased], use.names = FALSE)
  name <- unformed_terms(fit, part)[[1L]]$column
  if (any(unclass(fit$model[[name]])[informative_rows(fit, part)] %in% levels)) return(NULL)
  which(unclass(frame[[name]]) %in% levels)
}
