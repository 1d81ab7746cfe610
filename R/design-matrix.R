# From a model frame to the design matrices and offsets of its parts.

# The variables of `terms`, as a model frame names its columns.
variable_names <- function(terms) {
  vapply(term_variables(terms), function(x) {
    paste(deparse(x, width.cutoff = 500L, backtick = !is.symbol(x)), collapse = " ")
  }, "")
}

# One part's model.matrix(), under the fit's contrasts.
part_matrix <- function(fit, part, frame = fit$model) {
  for (name in large_factor(fit)) {
    used <- length(terms_with(fit$parts[[part]], name)) > 0L
    if (used) check_dense_size(nrow(frame), nlevels(frame[[name]]))
  }
  terms_matrix(fit, fit$parts[[part]], frame)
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
  Map(function(x, name) {
    chosen <- contrasts[[name]] %||% attr(x, "contrasts") %||%
      getOption("contrasts")[[1L + is.ordered(x)]]
    if (is.function(chosen)) chosen <- slim_function(chosen)
    chosen
  }, factors, names(factors))
}

frame_covariates <- function(frame) {
  .subset(frame, seq_len(length(attr(attr(frame, "terms"), "variables")) - 1L)[-1L])
}

# The design as a named list of columns. Plain numeric terms are the frame's own vectors, uncopied.
# A large factor has indicators; see design-levels.R.
part_columns <- function(fit, part, frame = fit$model) {
  terms <- fit$parts[[part]]
  large <- if (part %in% mean_parts(fit)) large_factor(fit)
  if (is.null(large) || length(terms_with(terms, large)) == 0L) {
    return(terms_columns(fit, terms, frame))
  }
  level_columns(fit, terms, frame, large)
}

terms_columns <- function(fit, terms, frame) {
  columns <- .subset(frame, attr(terms, "term.labels"))
  if (all(vapply(columns, is_plain_numeric, NA))) {
    intercept <- if (attr(terms, "intercept") == 1L) list("(Intercept)" = rep(1, nrow(frame)))
    return(c(intercept, lapply(columns, as.double)))
  }
  # Each term is a variable of its own unless there are interactions, or names in backticks.
  by_level <- vapply(columns, function(x) is_plain_numeric(x) || is.factor(x), NA)
  if (all(by_level) && nrow(frame) > 1000L) return(main_effect_columns(fit, terms, frame, columns))
  x <- terms_matrix(fit, terms, frame)
  names <- colnames(x)
  dimnames(x) <- NULL
  setNames(lapply(seq_along(names), function(j) x[, j]), names)
}

is_plain_numeric <- function(x) is.numeric(x) && is.null(dim(x))

# The same, from the `variables` of the terms: model.matrix() codes each level of a factor once, and
# the rows look theirs up.
main_effect_columns <- function(fit, terms, frame, variables) {
  size <- max(vapply(variables, nlevels, 0L))
  levels <- frame_rows(frame, rep(1L, size))
  for (name in names(Filter(is.factor, variables))) {
    x <- frame[[name]]
    levels[[name]] <- `attributes<-`(rep_len(seq_len(nlevels(x)), size), attributes(unname(x)))
  }
  codes <- terms_matrix(fit, terms, levels)
  columns <- lapply(seq_len(ncol(codes)), function(j) {
    term <- attr(codes, "assign")[j]
    if (term == 0L) return(rep(1, nrow(frame)))
    x <- variables[[term]]
    if (is.factor(x)) unname(codes[, j])[x] else as.double(x)
  })
  setNames(columns, colnames(codes))
}

# The columns of every part, by name. Parts with the same terms share theirs.
all_part_columns <- function(fit, frame = fit$model) {
  count <- part_columns(fit, "count", frame)
  columns <- fit$parts
  for (part in names(columns)) {
    same <- identical(fit$parts[[part]][[3L]], fit$parts$count[[3L]])
    columns[[part]] <- if (same) count else part_columns(fit, part, frame)
  }
  columns
}

coefficient_prefix <- function(fit, part) {
  if (part == "count" && !has_zero_part(fit)) "" else paste0(part, "_")
}

# NULL when the part has none. The `offset` argument belongs to the count part.
part_offset <- function(fit, part, frame = fit$model) {
  terms <- fit$parts[[part]]
  in_formula <- attr(terms, "offset")
  offsets <- c(
    if (!is.null(in_formula)) .subset(frame, variable_names(terms)[in_formula]),
    if (part == "count") list(.subset2(frame, "(offset)"))
  )
  offsets <- offsets[lengths(offsets) > 0L]
  if (length(offsets) > 0L) as.double(Reduce(`+`, offsets))
}

# `x` is a matrix or a list of columns. Aliased coefficients, which are NA, add nothing.
linear_predictor <- function(x, coefficients, offset = NULL, rows = design_rows(x)) {
  beta <- as.double(replace(coefficients, is.na(coefficients), 0))
  own <- is_indicator(x)
  if (any(own)) {
    places <- indicator_places(x, own)
    levels <- c(0, beta)[places$levels + 1L][places$codes]
    return(linear_predictor(x[!own], beta[!own], levels + (offset %||% 0), rows))
  }
  eta <- linear_predictor_cpp(x, rows, beta, engine_settings())
  if (is.null(offset)) eta else eta + offset
}

# Which rows a part's coefficients were estimated from, if their covariates are known.
informative_rows <- function(fit, part) {
  truncated <- part != "zero" && truncates_counts(fit)
  !is.na(response(fit)) & prior_weights(fit) > 0 & (!truncated | response(fit) > 0)
}

informative_matrix <- function(fit, part) {
  x <- part_matrix(fit, part)
  x[informative_rows(fit, part) & complete.cases(x), , drop = FALSE]
}

# The rows of a new frame whose linear predictor needs a coefficient that is aliased.
aliased_rows <- function(fit, part, frame) {
  if (!anyNA(part_values(fit, part))) return(integer())
  empty_level_rows(fit, part, frame) %||%
    not_estimable(part_matrix(fit, part, frame), informative_matrix(fit, part))
}

# Refuses rows whose prediction needs a coefficient that was not estimated. A hurdle's count part
# may lack one for rows like its own zeros; their mean hardly depends on it, so that is a warning.
check_estimable <- function(fit, part, frame, where = "`newdata`") {
  doubtful <- aliased_rows(fit, part, frame)
  if (length(doubtful) == 0L) return(invisible())
  problem <- aliasing_problem(fit, part, frame, doubtful, where)
  like_zeros <- part != "zero" && truncates_counts(fit) && (
    !is.null(empty_level_rows(fit, part, frame)) ||
      length(not_estimable(part_matrix(fit, part, frame), part_matrix(fit, part))) == 0L
  )
  if (!like_zeros) abort_input(problem, ", so there is no estimate of it.")
  warn("input", problem, ", and was taken as 0.")
}

# What the `rows` of a frame lack, as the start of a sentence. Where a level has no rows, it may be
# another level's coefficient that is aliased, so the level itself is named.
aliasing_problem <- function(fit, part, frame, rows, where) {
  factors <- Filter(is.factor, .subset(frame, variable_names(fit$parts[[part]])[-1L]))
  unseen <- Map(function(x, name) {
    setdiff(as.character(x[rows]), as.character(fit$model[[name]][informative_rows(fit, part)]))
  }, factors, names(factors))
  unseen <- Filter(length, unseen)
  lacking <- if (length(unseen) > 0L) {
    paste0(
      "the level ", quoted(unseen[[1L]]), " of ", backticked(names(unseen)[1L]),
      ", which no row informs and so"
    )
  } else {
    paste0(backticked(names(which(is.na(part_values(fit, part))))), ", which")
  }
  paste0(
    "The prediction for ", in_rows(rownames(frame)[rows]), " of ", where, " depends on ", lacking,
    " is aliased (NA)"
  )
}

# The count part's design for new data, with that check.
new_design_matrix <- function(fit, frame) {
  check_estimable(fit, "count", frame)
  design_matrix(fit, frame)
}

# The count part's design, without row names or `assign`.
design_matrix <- function(fit, frame = fit$model) {
  columns_matrix(part_columns(fit, "count", frame), nrow(frame))
}

# Refuses a design that factors would make too large, naming its widest term. The factor `unformed`
# takes no cells.
check_design_size <- function(frame, unformed = NULL) {
  coding <- attr(attr(frame, "terms"), "factors")
  if (length(coding) == 0L) return(invisible())
  variables <- frame_covariates(frame)
  levels <- vapply(variables, nlevels, 0L)
  sizes <- pmax(levels, vapply(variables, NCOL, 0L))
  if (prod(sizes) * ncol(coding) < 50) return(invisible())
  widths <- apply(coding[-1L, , drop = FALSE], 2L, function(code) {
    prod((sizes - (code == 1L & levels > 1L))[code > 0L])
  })
  formed <- sum(widths) - sum(levels[unformed])
  if (sum(widths) <= 5000 && formed * nrow(frame) <= 5e8) return(invisible())
  abort(
    c("limit", "input"), backticked(names(which.max(widths))), " makes ", big_number(max(widths)),
    " columns of ", big_number(nrow(frame)), " rows. The limit for a design with factors is 5,000 ",
    "columns and 5e8 cells. If it is an id, remove it or, in a regression, make it a random ",
    "effect; otherwise merge levels."
  )
}
