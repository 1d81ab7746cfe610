# A regression's largest factor, whose columns are not formed. In a list of columns, each of its own
# is an indicator: the number of a level, with the rows' `codes` as an attribute that they all
# share.

# The name of that factor; NULL if none is large. It must have treatment contrasts, and be in no
# interaction.
large_factor <- function(fit) {
  contrasts <- fit[["contrasts"]]
  if (is.null(contrasts) || in_time(fit)) return(NULL)
  sizes <- vapply(.subset(fit$model, names(contrasts)), nlevels, 0L)
  # On few rows the usual search is quick enough, and tries more starts.
  large <- sizes > if (nrow(fit$model) > 2000L) 20L else 100L
  for (name in names(sort(sizes[large], decreasing = TRUE))) {
    uses <- unlist(
      lapply(
        fit$parts[mean_parts(fit)], function(terms) attr(terms, "order")[terms_with(terms, name)]
      )
    )
    if (identical(contrasts[[name]], "contr.treatment") && length(uses) > 0L && all(uses == 1L)) {
      return(name)
    }
  }
}

# The places of the terms that have a variable.
terms_with <- function(terms, name) {
  row <- match(name, variable_names(terms))
  if (is.na(row) || length(attr(terms, "factors")) == 0L) integer() else which(
    attr(terms, "factors")[row, ] > 0L
  )
}

# As terms_columns(), with indicators for the factor `name`. Two levels stand in for it, to find
# where its columns go and whether the first level has one.
level_columns <- function(fit, terms, frame, name) {
  codes <- frame[[name]]
  marks <- c("\r1", "\r2")
  frame[[name]] <- structure(rep(1L, nrow(frame)), levels = marks, class = "factor")
  columns <- terms_columns(fit, terms, frame)
  label <- attr(terms, "term.labels")[terms_with(terms, name)]
  own <- which(names(columns) %in% paste0(label, marks))
  levels <- seq.int(3L - length(own), nlevels(codes))
  indicators <- setNames(
    lapply(levels, `attr<-`, "codes", codes), paste0(label, levels(codes)[levels])
  )
  append(columns[-own], indicators, own[1L] - 1L)
}

# Which of a design's columns are indicators. All the others are doubles.
is_indicator <- function(x) if (is.list(x)) vapply(x, is.integer, NA, USE.NAMES = FALSE) else FALSE

# A design that has some: the rows' `codes`, and the places of the `others` and of each of the
# `levels`, which is 0 for a level with no column.
indicator_places <- function(x, own = is_indicator(x)) {
  codes <- attr(x[[which.max(own)]], "codes")
  levels <- replace(integer(nlevels(codes)), unlist(x[own], use.names = FALSE), which(own))
  list(codes = codes, others = which(!own), levels = levels)
}

# The design with all its columns formed.
dense_columns <- function(x) {
  own <- is_indicator(x)
  if (!any(own)) return(x)
  codes <- unclass(indicator_places(x, own)$codes)
  check_dense_size(length(codes), sum(own))
  replace(x, own, lapply(x[own], function(level) as.double(codes == c(level))))
}

check_dense_size <- function(rows, levels) {
  check_cells(
    as.double(rows) * levels, "This needs the columns of the largest factor, which",
    "The default fit, `summary()`, `predict()`, `drop1()` and the residuals do not.", 5e8
  )
}

# One of regression_parts(), as it goes to C++: with its `codes`, `levels` and `places` if it has
# indicators and they can be `kept`, and otherwise with all its columns formed.
with_levels <- function(part, kept) {
  designs <- lapply(part$predictors, `[[`, "x")
  own <- lapply(designs, is_indicator)
  used <- vapply(own, any, NA)
  if (!any(used)) return(part)
  for (name in names(Filter(Negate(is.null), designs))) {
    x <- designs[[name]]
    if (kept && used[[name]] && name != "dispersion") {
      places <- indicator_places(x, own[[name]])
      part[c("codes", "levels")] <- list(unclass(places$codes), nlevels(places$codes))
      part$places[[name]] <- places[-1L]
      part$predictors[[name]]$x <- x[places$others]
    } else {
      part$places[[name]] <- list(others = seq_along(x), levels = integer())
      part$predictors[[name]]$x <- dense_columns(x)
    }
  }
  if (is.null(part$codes) || part$zeros != "truncated") return(part)
  fields <- c("y", "weights", "codes", "predictors")
  replace(part, fields, take_rows(unname(part[fields]), which(part$y > 0)))
}

# The diagonal of G V G', for scaled rows G whose blocks may have indicators.
quadratic_forms <- function(blocks, v) {
  own <- lapply(blocks, function(block) is_indicator(block$x))
  if (!any(unlist(own))) return(quadratic_forms_cpp(blocks, v, engine_settings()))
  widths <- vapply(blocks, function(block) if (is.null(block$x)) 1L else length(block$x), 0L)
  formed <- which(!unlist(Map(rep_len, own, widths)))
  rest <- Map(function(block, own) replace(block, "x", list(block$x[!own])), blocks, own)
  total <- quadratic_forms_cpp(rest, v[formed, formed, drop = FALSE], engine_settings())
  # For each block with indicators: the one column that each row has, and the value there.
  picks <- lapply(which(vapply(own, any, NA)), function(k) {
    places <- indicator_places(blocks[[k]]$x, own[[k]])
    place <- places$levels[places$codes]
    list(
      column = sum(widths[seq_len(k - 1L)]) + pmax(place, 1L),
      value = (place > 0L) * blocks[[k]]$scale
    )
  })
  g <- scaled_matrix(rest)
  for (a in picks) {
    total <- total + 2 * a$value * rowSums(g * v[a$column, formed, drop = FALSE])
    for (b in picks) total <- total + a$value * b$value * v[cbind(a$column, b$column)]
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
  name <- large_factor(fit)
  if (any(unclass(fit$model[[name]])[informative_rows(fit, part)] %in% levels)) return(NULL)
  which(unclass(frame[[name]]) %in% levels)
}
