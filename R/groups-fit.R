# From a regression's likelihoods to those with random effects that C++ maximises, and back.

# The user's `integration`, as the fit's field: NULL without random effects.
check_integration <- function(integration, data, spec) {
  integration <- check_choice(integration, c("auto", "laplace", "quadrature"))
  if (!has_random_effects(data)) {
    if (integration != "auto") warn_unused("integration", "without random effects")
    return(NULL)
  }
  if (!is.null(spec$penalty)) abort_input("A model with random effects cannot have a `penalty`.")
  if (spec$method != "newton") {
    abort_input("`method = \"", spec$method, "\"` is not for random effects. Leave `method` out.")
  }
  integration
}

integration_methods <- function(fit) vapply(fit[["integrals"]], `[[`, "", "method")

# `warm` and `fixed` are as for any regression, and `profile_penalty` is for maximise_grouped().
#' @export
estimate.tallyfit_grouped <- function(fit, start = NULL, fixed = NULL, warm = NULL,
                                      profile_penalty = NULL, ...) {
  problem <- regression_problem(fit, start, fixed, warm)
  parts <- grouped_parts(problem$fit, problem$parts, problem$parameters)
  settings <- with_cost_checked(engine_settings(fit$control), problem$fit, parts)
  known_variances <- is.null(start) && !is.null(warm$random)
  results <- lapply(parts, function(part) {
    result <- if (has_blocks(part)) {
      maximise_grouped(part, problem$start, known_variances, profile_penalty, settings)
    } else {
      maximise_fixed(part, fit$method, problem$start, NULL, settings)
    }
    checked_result(result, part, problem)
  })
  fit <- with_effects(with_results(problem, results), parts, results)
  fit$notes <- if (is.null(fixed)) grouped_notes(fit, problem, parts, results)
  fit
}

# Whether one of grouped_parts() has effects.
has_blocks <- function(part) !is.null(part$blocks)

# regression_parts(), with the `blocks` and `factors` of those that have effects, and the `method`
# for them. Unless `whole`, a truncated count loses its zeros.
grouped_parts <- function(fit, parts, parameters, whole = FALSE) {
  terms <- effect_terms(fit)
  z <- lapply(terms, formed_columns, fit)
  blocks <- lapply(effect_blocks(fit), function(block) {
    block$z <- z[[block$term]][block$columns]
    block
  })
  block_parts <- vapply(blocks, function(block) terms[[block$term]]$part, "")
  positions <- which(parameters$part == "random")
  for (name in names(parts)) {
    own <- blocks[block_parts %in% parts[[name]]$parts]
    if (length(own) == 0L) next
    part <- with_blocks(with_levels(parts[[name]], FALSE), own, terms, fit$model)
    part$variances <- positions[block_parameters(part$blocks)]
    part$index <- c(part$index, part$variances)
    part$method <- integration_method(fit, name, part)
    if (part$zeros == "truncated" && !whole) part <- part_rows(part, which(part$y > 0))
    parts[[name]] <- part
  }
  parts
}

# The part with its grouping `factors`, of which the one with the most effects comes first, and its
# `blocks` in their order. Each block learns its `predictor` and the place of its `factor`.
with_blocks <- function(part, blocks, terms, frame) {
  columns <- vapply(blocks, function(block) terms[[block$term]]$column, "")
  widths <- lengths(lapply(blocks, `[[`, "columns"))
  effects <- vapply(unique(columns), function(column) {
    as.double(sum(widths[columns == column])) * nlevels(.subset2(frame, column))
  }, 0)
  factors <- names(effects)[order(-effects)]
  part$blocks <- lapply(blocks[order(match(columns, factors))], function(block) {
    term <- terms[[block$term]]
    block$predictor <- names(which(part$parts == term$part))
    block$factor <- match(term$column, factors)
    block
  })
  part$factors <- lapply(.subset(frame, factors), function(groups) {
    list(codes = as.integer(groups), levels = nlevels(groups))
  })
  part
}

# The number of effects that a group has, for each of a part's factors.
factor_sizes <- function(part) {
  factors <- vapply(part$blocks, `[[`, 0L, "factor")
  widths <- lengths(lapply(part$blocks, `[[`, "columns"))
  as.double(tabulate(rep(factors, widths)))
}

# One of grouped_parts() on some of its rows.
part_rows <- function(part, rows) {
  part$blocks <- lapply(part$blocks, take_field_rows, "z", rows)
  part$factors <- lapply(part$factors, take_field_rows, "codes", rows)
  take_field_rows(part, c("y", "weights", "predictors"), rows)
}

# The most effects a group for which quadrature is the default, and for which it can be asked.
most_effects_by_default <- 3L
most_effects_in_quadrature <- 5L

# For the likelihood `name`, which is the `part`. A fit that is to be compared with another may have
# a choice for each likelihood.
integration_method <- function(fit, name, part) {
  choice <- if (is.null(names(fit$integration))) fit$integration else fit$integration[[name]]
  if (choice == "laplace") return(choice)
  terms <- effect_terms(fit)[vapply(part$blocks, `[[`, 0L, "term")]
  dependent <- Find(function(term) !term_has_independent_groups(term), terms)
  if (!is.null(dependent)) {
    if (choice == "auto") return("laplace")
    abort_input(
      "`integration = \"quadrature\"` needs independent groups, which those of `",
      term_label(dependent), "` are not. Leave `integration` out."
    )
  }
  sizes <- setNames(factor_sizes(part), names(part$factors))
  if (choice == "auto") {
    suits <- length(sizes) == 1L && sizes <= most_effects_by_default && !has_huge_group(fit, part)
    return(if (suits) "quadrature" else "laplace")
  }
  if (length(sizes) > 1L || sizes > most_effects_in_quadrature) {
    sizes <- sizes[intersect(group_columns(fit), names(sizes))]
    abort_input(
      "`integration = \"quadrature\"` needs one grouping factor, with at most 5 effects a group. ",
      "This model has ", paste0(sizes, " for `", names(sizes), "`", collapse = " and "), "."
    )
  }
  if (has_huge_group(fit, part)) {
    abort_quadrature(names(sizes), "Poisson counts that sum to over 1e8, so large")
  }
  choice
}

abort_quadrature <- function(group, limit) {
  abort(
    "limit", "`", group, "` has a group with ", limit, " that quadrature's standard errors would ",
    "lose their digits. Leave `integration` out."
  )
}

# A group's information is a difference of two sums as large as its Poisson counts, so quadrature's
# standard errors lose their digits past this total.
largest_group_total <- 1e8

has_huge_group <- function(fit, part) {
  if (!is_poisson(distribution_of(fit)) || !"count" %in% part$parts) return(FALSE)
  counts <- part$y * (part$weights %||% 1)
  sum(counts) > largest_group_total &&
    max(rowsum(counts, part$factors[[1L]]$codes)) > largest_group_total
}

# `start` has a value for each of the fit's parameters, or is NULL; its variances count only if they
# are `known`. `profile_penalty` has the position of one of them, and a target and length for it;
# see the ProfilePenalty in src/groups/climb.h.
maximise_grouped <- function(part, start, known, profile_penalty, settings) {
  started <- if (known) part$index else setdiff(part$index, part$variances)
  place <- match(profile_penalty[1L], part$variances)
  own_penalty <- if (isTRUE(place > 0L)) c(place, profile_penalty[-1L])
  tryCatch(
    grouped_fit_cpp(part, part$method == "laplace", start[started], own_penalty, settings),
    `std::invalid_argument` = function(e) {
      abort_input(
        "A random term has an effect that is 0, or a combination of its others, in all the rows ",
        "that inform it. Remove that one."
      )
    }
  )
}

# The fit with the modes of its effects, and what is known of its integrals.
with_effects <- function(fit, parts, results) {
  grouped <- names(Filter(has_blocks, parts))
  fit$effects <- by_term(fit, parts[grouped], lapply(results[grouped], `[[`, "effects"))
  fit$integrals <- Map(function(part, result) {
    method <- if (result$nodes == 1) "laplace" else "quadrature"
    if (method != part$method && identical(fit$integration, "quadrature")) {
      abort_quadrature(names(part$factors), "counts so large, and so near to Poisson counts,")
    }
    c(list(method = method), result[c("nodes", "error", "shift")])
  }, parts[grouped], results[grouped])
  mark_unidentified(fit)
}

# From a matrix for each block of each of `parts`, to one for each term.
by_term <- function(fit, parts, values) {
  out <- lapply(effect_terms(fit), function(term) {
    levels <- levels(.subset2(fit$model, term$column))
    matrix(0, length(levels), length(term$columns), dimnames = list(levels, term$columns))
  })
  blocks <- unlist(lapply(unname(parts), `[[`, "blocks"), recursive = FALSE)
  values <- unlist(unname(values), recursive = FALSE)
  for (k in seq_along(blocks)) {
    block <- blocks[[k]]
    out[[block$term]][, block$columns] <- values[[k]]
  }
  out
}

#' @export
warm_start.tallyfit_grouped <- function(fit) {
  regular <- fit$converged && !any(fit$parameters$unbounded) && !isTRUE(fit$dispersion == 0)
  if (regular) split(all_parameters(fit), fit$parameters$part)
}

# For what rests on rows that are independent.
check_ungrouped <- function(fit, what, advice) {
  if (has_random_effects(fit)) abort_input("A fit with random effects has no ", what, ". ", advice)
}
