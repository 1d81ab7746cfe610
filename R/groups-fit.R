# From a regression's likelihoods to those with random effects that C++ maximises, and back.

# The user's `integration`, as the fit's field: NULL without random effects.
check_integration <- function(integration, data, spec) {
  integration <- check_choice(integration, c("auto", "laplace", "quadrature"))
  if (!is_grouped(data)) {
    return(warn_unused("integration"[integration != "auto"], "without random effects"))
  }
  if (!is.null(spec$penalty)) abort_input("A model with random effects cannot have a `penalty`.")
  if (spec$method != "newton") {
    abort_input("`method = \"", spec$method, "\"` is not for random effects. Leave `method` out.")
  }
  integration
}

term_parts <- function(fit) vapply(fit$random, `[[`, "", "part")

group_columns <- function(fit) unique(vapply(fit$random, `[[`, "", "column"))

integration_methods <- function(fit) vapply(fit[["integrals"]], `[[`, "", "method")

# The fit with only some of its random terms, not yet estimated.
with_random_terms <- function(fit, kept) {
  fit$random <- fit$random[kept]
  if (any(kept)) return(fit)
  fit[c("random", "integration", "integrals", "effects")] <- NULL
  `class<-`(fit, setdiff(class(fit), "tallyfit_grouped"))
}

# For each standard deviation and correlation, in the order of the parameters: its `term`, and the
# two of that term's columns, `a` and `b`, that it is about.
variance_layout <- function(fit) {
  cells <- do.call(rbind, Map(function(term, i) {
    q <- length(term$columns)
    pairs <- which(term$correlated & lower.tri(diag(q)), arr.ind = TRUE)
    cbind(i, c(seq_len(q), pairs[, 2L]), c(seq_len(q), pairs[, 1L]))
  }, fit$random, seq_along(fit$random)))
  list(term = cells[, 1L], a = cells[, 2L], b = cells[, 3L])
}

random_parameters <- function(fit) {
  layout <- variance_layout(fit)
  sd <- layout$a == layout$b
  names <- unlist(Map(function(term, a, b) {
    what <- if (a == b) paste0("sd_", term$columns[a]) else paste0(
      "cor_", term$columns[a], ".", term$columns[b]
    )
    paste0(coefficient_prefix(fit, term$part), what, "|", term$name)
  }, fit$random[layout$term], layout$a, layout$b))
  new_parameters(
    "random", names, scale = ifelse(sd, "positive", "correlation"), lower = sd - 1,
    upper = ifelse(sd, Inf, 1), nuisance = TRUE
  )
}

# The sets of effects that are correlated: a whole `term`, or one of its `columns` alone. `index`
# has the places of their variances among all of those.
effect_blocks <- function(fit) {
  layout <- variance_layout(fit)
  unlist(recursive = FALSE, lapply(seq_along(fit$random), function(i) {
    own <- which(layout$term == i)
    lapply(if (fit$random[[i]]$correlated) list(own) else as.list(own), function(index) {
      list(term = i, columns = unique(layout$a[index]), index = index)
    })
  }))
}

# regression_parts(), with the `blocks` and `factors` of those that have effects, and the `method`
# for them. The factor with the most effects comes first. Unless `whole`, a truncated count loses
# its zeros.
grouped_parts <- function(fit, parts, parameters, whole = FALSE) {
  blocks <- effect_blocks(fit)
  z <- lapply(fit$random, function(term) terms_columns(fit, term$terms, fit$model))
  positions <- which(parameters$part == "random")
  Map(function(part, name) {
    own <- Filter(function(block) fit$random[[block$term]]$part %in% part$parts, blocks)
    if (length(own) == 0L) return(part)
    part <- with_levels(part, FALSE)
    columns <- vapply(own, function(block) fit$random[[block$term]]$column, "")
    sizes <- c(tapply(lengths(lapply(own, `[[`, "columns")), factor(columns, unique(columns)), sum))
    factors <- names(sizes)[order(-sizes * vapply(.subset(fit$model, names(sizes)), nlevels, 0L))]
    part$blocks <- lapply(own[order(match(columns, factors))], function(block) {
      term <- fit$random[[block$term]]
      c(block, list(
        predictor = names(which(part$parts == term$part)), factor = match(term$column, factors),
        z = z[[block$term]][block$columns]
      ))
    })
    part$factors <- lapply(
      .subset(fit$model, factors), function(x) list(codes = as.integer(x), levels = nlevels(x))
    )
    part$variances <- positions[unlist(lapply(part$blocks, `[[`, "index"))]
    part$index <- c(part$index, part$variances)
    part$method <- integration_method(fit, name, sizes, quadrature_limit(fit, part))
    if (part$zeros == "truncated" && !whole) part_rows(part, which(part$y > 0)) else part
  }, parts, names(parts))
}

# One of grouped_parts() on some of its rows.
part_rows <- function(part, rows) {
  of_rows <- function(x, fields) replace(x, fields, take_rows(unname(x[fields]), rows))
  part$blocks <- lapply(part$blocks, of_rows, "z")
  part$factors <- lapply(part$factors, of_rows, "codes")
  of_rows(part, c("y", "weights", "predictors"))
}

# For the likelihood `name`, whose factors have so many effects a group. A fit that is to be
# compared with another may have a choice for each likelihood.
integration_method <- function(fit, name, sizes, limit = NULL) {
  choice <- if (is.null(names(fit$integration))) fit$integration else fit$integration[[name]]
  if (choice == "auto") {
    return(if (length(sizes) == 1L && sizes <= 3L && is.null(limit)) "quadrature" else "laplace")
  }
  if (choice == "quadrature" && (length(sizes) > 1L || sizes[1L] > 5L)) {
    abort_input(
      "`integration = \"quadrature\"` needs one grouping factor, with at most 5 effects a group. ",
      "This model has ", paste0(sizes, " for `", names(sizes), "`", collapse = " and "), "."
    )
  }
  if (choice == "quadrature" && !is.null(limit)) abort_quadrature(names(sizes), limit)
  choice
}

abort_quadrature <- function(group, limit) {
  abort(
    "limit", "`", group, "` has a group with ", limit, " that quadrature's standard errors would ",
    "lose their digits. Leave `integration` out."
  )
}

# What is too large for quadrature in some group of a part, as a phrase; NULL if nothing is. A
# group's information is a difference of two sums as large as its Poisson counts.
quadrature_limit <- function(fit, part) {
  groups <- part$factors[[1L]]
  totals <- part$y * (part$weights %||% 1)
  huge <- is_poisson(distribution_of(fit)) && "count" %in% part$parts && sum(totals) > 1e8 &&
    max(rowsum(totals, groups$codes)) > 1e8
  if (huge) "Poisson counts that sum to over 1e8, so large"
}

# `first` has a start for each of the fit's parameters, or is NULL; its variances count only if they
# are `known`. `profile_penalty` has the position of one of them, and a target and length for it;
# see the ProfilePenalty in src/groups/climb.h.
maximise_grouped <- function(part, first, known, profile_penalty, settings) {
  start <- first[if (known) part$index else setdiff(part$index, part$variances)]
  own <- match(profile_penalty[1L], part$variances)
  tryCatch(
    grouped_fit_cpp(
      part, part$method == "laplace", start,
      if (isTRUE(own > 0L)) c(own, profile_penalty[-1L]), settings
    ),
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
  grouped <- names(Filter(function(part) !is.null(part$blocks), parts))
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

# The log-likelihood of a finite maximum below the fit's own limit at infinity, or NULL.
finite_maximum <- function(results) {
  finite <- vapply(results, function(result) result$finite_maximum %||% NaN, 0)
  if (all(is.nan(finite))) return(NULL)
  sum(ifelse(is.nan(finite), vapply(results, `[[`, 0, "loglik"), finite))
}

# From a matrix for each block of each of `parts`, to one for each term.
by_term <- function(fit, parts, values) {
  out <- lapply(fit$random, function(term) {
    levels <- levels(.subset2(fit$model, term$column))
    matrix(0, length(levels), length(term$columns), dimnames = list(levels, term$columns))
  })
  blocks <- unlist(lapply(unname(parts), `[[`, "blocks"), recursive = FALSE)
  values <- unlist(unname(values), recursive = FALSE)
  for (k in seq_along(blocks)) out[[blocks[[k]]$term]][, blocks[[k]]$columns] <- values[[k]]
  out
}

#' @export
warm_start.tallyfit_grouped <- function(fit) {
  regular <- fit$converged && !any(fit$parameters$unbounded) && !isTRUE(fit$dispersion == 0)
  if (regular) split(all_parameters(fit), fit$parameters$part)
}

# Each term's covariance matrix.
effect_covariances <- function(fit, values = part_values(fit, "random")) {
  if (!has_random_effects(fit)) return(list())
  layout <- variance_layout(fit)
  lapply(seq_along(fit$random), function(i) {
    own <- layout$term == i
    columns <- fit$random[[i]]$columns
    cells <- matrix(0, length(columns), length(columns), dimnames = list(columns, columns))
    cells[cbind(layout$a, layout$b)[own, , drop = FALSE]] <- values[own]
    cells[cbind(layout$b, layout$a)[own, , drop = FALSE]] <- values[own]
    sd <- diag(cells)
    `diag<-`(cells, 1) * outer(sd, sd)
  })
}

# For what rests on rows that are independent.
check_ungrouped <- function(fit, what, advice) {
  if (is_grouped(fit)) abort_input("A fit with random effects has no ", what, ". ", advice)
}
