# From a model frame to the design matrices and offsets of its parts.

# The variables of `terms`, as a model frame names its columns.
variable_names <- function(terms) column_names(term_variables(terms))

column_names <- function(expressions) {
  vapply(expressions, function(x) {
    if (is.name(x)) return(as.character(x))
    paste(deparse(x, width.cutoff = 500L, backtick = TRUE), collapse = " ")
  }, "")
}

# One part's model.matrix(), under the fit's contrasts.
part_matrix <- function(fit, part, frame = fit$model) {
  terms <- fit$parts[[part]]
  for (term in terms_in_role(fit, "unformed")) {
    used <- length(terms_with(terms, term$column)) > 0L
    if (used) check_dense_size(nrow(frame), nlevels(frame[[term$column]]))
  }
  terms_matrix(fit, terms, frame)
}

terms_matrix <- function(fit, terms, frame) {
  terms <- delete.response(terms)
  with_input_errors(
    model.matrix(terms, frame, contrasts.arg = term_contrasts(fit, terms)),
    "The design matrix cannot be made"
  )
}

# The fit's contrasts for the factors among some terms; NULL if there are none.
term_contrasts <- function(fit, terms) {
  contrasts <- fit$contrasts[names(fit$contrasts) %in% variable_names(terms)]
  if (length(contrasts) > 0L) contrasts
}

# Fixes each factor's contrasts now, so that a later change of options() cannot alter predictions.
resolve_contrasts <- function(frame, contrasts = NULL, check_size = TRUE) {
  if (!is.null(contrasts) && (!is.list(contrasts) || is.null(names(contrasts)))) {
    abort_argument("contrasts", "a named list", contrasts)
  }
  covariates <- frame_covariates(frame)
  if (is.null(contrasts) && all(vapply(covariates, is.numeric, NA))) return(NULL)
  if (check_size) check_design_size(frame)
  factors <- Filter(function(x) is.factor(x) || is.logical(x), covariates)
  unknown <- if (!is.null(contrasts)) setdiff(names(contrasts), names(factors))
  if (length(unknown) > 0L) {
    abort_input("`contrasts` names ", backticked(unknown), ", which is not a factor in the model.")
  }
  if (length(factors) == 0L) return(NULL)
  Map(function(x, name) factor_contrasts(x, contrasts[[name]]), factors, names(factors))
}

# Those that were `given` for the factor `x`, or else its own, or else the option's.
factor_contrasts <- function(x, given) {
  option <- if (is.ordered(x)) 2L else 1L
  chosen <- given %||% attr(x, "contrasts") %||% getOption("contrasts")[[option]]
  if (is.function(chosen)) slim_function(chosen) else chosen
}

# The frame's columns for the variables of its terms, but for the response.
frame_covariates <- function(frame) {
  variables <- term_variables(attr(frame, "terms"))
  .subset(frame, seq_along(variables)[-1L])
}

# The design as a named list of columns. Plain numeric terms are the frame's own vectors, uncopied.
# Some may be indicators; see design-indicators.R.
part_columns <- function(fit, part, frame = fit$model) {
  terms <- fit$parts[[part]]
  unformed <- if (has_unformed_columns(fit)) unformed_terms(fit, part)
  if (length(unformed) == 0L) return(model_columns(fit, terms, frame))
  indicator_columns(fit, terms, frame, unformed)
}

# The columns of model.matrix() for some `terms`, as a named list.
model_columns <- function(fit, terms, frame) {
  variables <- .subset(frame, attr(terms, "term.labels"))
  if (!all(vapply(variables, is_plain_numeric, NA))) {
    return(coded_columns(fit, terms, frame)$columns)
  }
  intercept <- if (attr(terms, "intercept") == 1L) list("(Intercept)" = rep(1, nrow(frame)))
  c(intercept, lapply(variables, as.double))
}

# On more rows than this, factors are coded by level and not by row.
rows_coded_by_level <- 1000L

# For terms that are not all plain numbers: those `columns`, and in `assign` the term of each.
coded_columns <- function(fit, terms, frame) {
  # Each term is a variable of its own unless there are interactions, or names in backticks.
  variables <- .subset(frame, attr(terms, "term.labels"))
  is_main_effect <- function(x) is_plain_numeric(x) || is.factor(x)
  if (nrow(frame) > rows_coded_by_level && all(vapply(variables, is_main_effect, NA))) {
    return(main_effect_columns(fit, terms, frame, variables))
  }
  x <- terms_matrix(fit, terms, frame)
  names <- colnames(x)
  dimnames(x) <- NULL
  columns <- lapply(seq_along(names), function(j) x[, j])
  list(columns = setNames(columns, names), assign = attr(x, "assign"))
}

is_plain_numeric <- function(x) is.numeric(x) && is.null(dim(x))

# As coded_columns(), from the `variables` of the terms: model.matrix() codes each level of a factor
# once, and the rows look theirs up.
main_effect_columns <- function(fit, terms, frame, variables) {
  size <- max(vapply(variables, nlevels, 0L))
  levels <- frame_rows(frame, rep(1L, size))
  for (name in names(Filter(is.factor, variables))) {
    each_level <- rep_len(seq_len(nlevels(frame[[name]])), size)
    attributes(each_level) <- attributes(unname(frame[[name]]))
    levels[[name]] <- each_level
  }
  codes <- terms_matrix(fit, terms, levels)
  assign <- attr(codes, "assign")
  columns <- lapply(seq_along(assign), function(j) {
    if (assign[j] == 0L) return(rep(1, nrow(frame)))
    x <- variables[[assign[j]]]
    if (is.factor(x)) unname(codes[, j])[x] else as.double(x)
  })
  list(columns = setNames(columns, colnames(codes)), assign = assign)
}

# The columns of every part, by name. Parts with the same terms share theirs.
all_part_columns <- function(fit, frame = fit$model) {
  parts <- fit$parts
  columns <- list(count = part_columns(fit, "count", frame))
  for (part in names(parts)[-1L]) {
    same <- identical(parts[[part]][[3L]], parts$count[[3L]])
    columns[[part]] <- if (same) columns$count else part_columns(fit, part, frame)
  }
  columns
}

coefficient_prefix <- function(fit, part) {
  if (part == "count" && !has_zero_part(fit)) "" else paste0(part, "_")
}

# NULL when the part has none. The `offset` argument belongs to the count part.
part_offset <- function(fit, part, frame = fit$model) {
  terms <- fit$parts[[part]]
  argument <- if (part == "count") .subset2(frame, "(offset)")
  places <- attr(terms, "offset")
  if (is.null(places) && is.null(argument)) return(NULL)
  offsets <- c(.subset(frame, column_names(term_variables(terms)[places])), list(argument))
  offsets <- offsets[lengths(offsets) > 0L]
  if (length(offsets) > 0L) as.double(Reduce(`+`, offsets))
}

# `x` is a matrix or a list of columns. Aliased coefficients, which are NA, add nothing.
linear_predictor <- function(x, coefficients, offset = NULL, rows = design_rows(x)) {
  beta <- as.double(coefficients)
  beta[is.na(beta)] <- 0
  own <- is_indicator(x)
  if (any(own)) {
    places <- indicator_places(x, own)
    # A level with no column has the place 0, and adds nothing.
    by_level <- c(0, beta)[places$levels + 1L]
    offset <- by_level[places$codes] + (offset %||% 0)
    return(linear_predictor(x[!own], beta[!own], offset, rows))
  }
  eta <- linear_predictor_cpp(x, rows, beta, engine_settings())
  if (is.null(offset)) eta else eta + offset
}

# The count part's design, without row names or `assign`.
design_matrix <- function(fit, frame = fit$model) {
  columns_matrix(part_columns(fit, "count", frame), nrow(frame))
}

# Refuses a design that factors would make too large, naming its widest term. The factor `unformed`
# takes no cells.
most_design_columns <- 5000

# Refuses a design that factors would make too large, naming its widest term. The factors that are
# named in `unformed` take no cells.
check_design_size <- function(frame, unformed = NULL) {
  coding <- attr(attr(frame, "terms"), "factors")
  if (length(coding) == 0L) return(invisible())
  variables <- frame_covariates(frame)
  levels <- vapply(variables, nlevels, 0L)
  sizes <- pmax(levels, vapply(variables, NCOL, 0L))
  few_columns <- prod(sizes) * ncol(coding) < 50
  if (few_columns) return(invisible())
  # A code of 1 stands for contrasts, which leave a level out.
  widths <- apply(coding[-1L, , drop = FALSE], 2L, function(code) {
    columns <- sizes - (code == 1L & levels > 1L)
    prod(columns[code > 0L])
  })
  cells <- (sum(widths) - sum(levels[unformed])) * nrow(frame)
  if (sum(widths) <= most_design_columns && cells <= most_design_cells) return(invisible())
  abort(
    c("limit", "input"), backticked(names(which.max(widths))), " makes ", big_number(max(widths)),
    " columns of ", big_number(nrow(frame)), " rows. The limit for a design with factors is 5,000 ",
    "columns and 5e8 cells. If it is an id, remove it or, in a regression, make it a random ",
    "effect; otherwise merge levels."
  )
}
