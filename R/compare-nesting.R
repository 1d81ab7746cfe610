# Whether one fit is a special case of another, as a likelihood-ratio test needs.

# A list of two fits as `small` and `large`, the first estimated as it must be to be tested against
# the second.
nested_pair <- function(fits) {
  fits <- fits[order(c(fits[[1L]]$df, fits[[2L]]$df))]
  small <- fits[[1L]]
  large <- fits[[2L]]
  check_nested(small, large)
  small <- under_penalty_of(small, large)
  small <- integrated_as(small, large)
  warn_if_irregular(small, large)
  list(small = small, large = large)
}

same_family <- function(a, b) class(a)[1L] == class(b)[1L]

check_nested <- function(small, large) {
  if (!same_family(small, large) || (in_time(small) && small$zeros != large$zeros)) {
    abort_input(
      "The fits are of different families, so the chi-squared test does not apply. ",
      "Use `compare_models()`, or `boot_lr_test()`."
    )
  }
  rows <- check_same_rows(small, large)
  # The dependence goes first, as it may stop with a more exact reason.
  nested <- dependence_nested(small, large) &&
    observations_nested(small, large) &&
    designs_nested(small, large, rows) &&
    effects_nested(small, large, rows)
  if (!nested) abort_input("The fits are not nested. Compare them with `compare_models()`.")
}

# For the count and the zero part: the row of its distribution. A zero part with a link has the
# distribution that gives the same model, or else the link's name.
part_distributions <- function(fit) {
  link <- fit[["link"]] %||% "none"
  by_link <- if (link %in% names(link_distributions)) distributions[[link_distributions[[link]]]]
  list(
    count = distribution_of(fit) %||% fit$dist,
    zero = distribution_of(fit, "zero_dispersion") %||% by_link %||% link
  )
}

# Whether the distributions, links and zeros of `small` are within those of `large`.
observations_nested <- function(small, large) {
  is_within <- function(a, b) {
    if (is.list(a) && is.list(b)) distribution_within(a, b) else identical(a, b)
  }
  identical(small$zeros, large$zeros) &&
    all(mapply(is_within, part_distributions(small), part_distributions(large)))
}

# `rows` has the names of the rows that the two likelihoods share, in step.
designs_nested <- function(small, large, rows) {
  if (!all(names(small$parts) %in% names(large$parts))) return(FALSE)
  gains_part <- has_dispersion_part(large) && !has_dispersion_part(small)
  if (gains_part && !distribution_on_edge(distribution_of(small), distribution_of(large))) {
    # A single dispersion is an intercept, and the Poisson has none.
    intercept <- if (is_poisson(distribution_of(small))) 0 else 1
    small$parts$dispersion <- terms(with_rhs(small$formula, intercept))
  }
  for (part in names(small$parts)) {
    if (has_unformed_columns(large) && terms_nested(small, large, part)) next
    if (!columns_nested(small, large, part, rows)) return(FALSE)
  }
  TRUE
}

# Whether the larger fit's columns span the smaller's, and the difference between their offsets.
columns_nested <- function(small, large, part, rows) {
  offset_and_columns <- function(fit, ids) {
    columns <- cbind(part_offset(fit, part) %||% 0, part_matrix(fit, part))
    columns[match(ids, rownames(fit$model)), , drop = FALSE]
  }
  inner <- offset_and_columns(small, rows[[1L]])
  outer <- offset_and_columns(large, rows[[2L]])
  inner[, 1L] <- inner[, 1L] - outer[, 1L]
  spans(outer[, -1L, drop = FALSE], inner)
}

# Whether a part's terms are among the larger fit's, with the same values. That needs no columns.
terms_nested <- function(small, large, part) {
  inner <- small$parts[[part]]
  outer <- large$parts[[part]]
  used <- variable_names(inner)
  all(
    attr(inner, "term.labels") %in% attr(outer, "term.labels"),
    attr(inner, "intercept") <= attr(outer, "intercept"),
    identical(.subset(small$model, used), .subset(large$model, used)),
    identical(.subset(small$contrasts, used), .subset(large$contrasts, used)),
    identical(part_offset(small, part), part_offset(large, part))
  )
}
