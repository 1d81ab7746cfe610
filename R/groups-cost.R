# What a fit with random effects will cost, found from its design before it starts. Seconds are
# those of one ordinary core. They are counted and never timed, so every machine refuses alike.

longest_grouped_fit <- 20 * 60

# A shorter fit shows no progress bar.
brief_grouped_fit <- 2

# A term with more correlated effects than this, and than it has groups, is taken for a slip.
most_effects_past_groups <- 10L

# Refuses a fit that is past a limit. Otherwise returns the `settings`, with a function to `report`
# each evaluation to if there is progress to show. The bar closes when the caller returns.
with_cost_checked <- function(settings, fit, parts, env = parent.frame()) {
  parts <- Filter(function(part) !is.null(part$blocks), parts)
  costs <- vapply(parts, grouped_cost, c(evaluations = 0, rows = 0, factors = 0), settings)
  seconds <- sum(costs[c("rows", "factors"), ])
  if (seconds > longest_grouped_fit) {
    abort_costly(fit, parts[[which.max(costs["rows", ] + costs["factors", ])]], rowSums(costs))
  }
  if (seconds < brief_grouped_fit) return(settings)
  settings$report <- evaluation_reporter("Fitting", sum(costs["evaluations", ]), env)
  settings
}

# For one of grouped_parts(): the usual number of `evaluations` of its likelihood, and the seconds
# that they spend in all on its `rows`, and on the `factors` that they have to solve for together.
grouped_cost <- function(part, settings) {
  sizes <- factor_sizes(part)
  rows <- length(part$y)
  parameters <- length(part$index)
  # The nanoseconds for one row's log-likelihood, with its derivatives.
  row <- if (part$zeros == "inflated") 30 else 15
  if (part$method == "quadrature") {
    evaluations <- 15
    each <- rows * (7^sizes * (row + parameters / 4) + parameters^2 / 10)
    return(c(evaluations, evaluations * each / 1e9, 0))
  }
  # The information comes from differences, and many variances need many more steps.
  evaluations <- 25 + parameters * (1 + length(part$variances) / 4)
  each <- rows * (8 * row + 4 * sum(sizes)^2 + 2 * parameters)
  others <- sum((sizes * vapply(part$factors, `[[`, 0L, "levels"))[-1L])
  # So few effects take a millisecond even if all are joined.
  joint <- if (others > 250) {
    elimination_cost_cpp(part, sizes, 1e9 * longest_grouped_fit / evaluations, settings)
  } else {
    0
  }
  evaluations * c(1, each / 1e9, joint / 1e9)
}

# The number of effects that a group has, for each of a part's factors.
factor_sizes <- function(part) {
  factors <- vapply(part$blocks, `[[`, 0L, "factor")
  as.double(tabulate(rep(factors, lengths(lapply(part$blocks, `[[`, "columns")))))
}

# `part` is the costliest, and `costs` are as from grouped_cost().
abort_costly <- function(fit, part, costs) {
  limit <- paste0(
    "The fit would take over ", longest_grouped_fit / 60, " minutes, which is the limit. "
  )
  widest <- fit$random[[which.max(lengths(lapply(fit$random, `[[`, "columns")))]]
  slip <- backwards_hint(fit, widest)
  cause <- if (costs[["factors"]] > costs[["rows"]]) {
    levels <- big_number(vapply(part$factors, `[[`, 0L, "levels"))
    paste0(
      "The groups of ", paste0("`", names(levels), "` (", levels, ")", collapse = " and "),
      " are crossed, so that their effects must be solved for together. Leave one factor out, ",
      "merge its groups into a few thousand, or fit the rows of some of its groups."
    )
  } else if (part$method == "quadrature") {
    paste0(
      "Quadrature over ", factor_sizes(part), " effects a group is slow on ",
      big_number(length(part$y)), " rows. Use `integration = \"laplace\"`."
    )
  } else {
    paste0(
      "It has ", big_number(length(part$index)), " parameters on ", big_number(length(part$y)),
      " rows, and ", big_number(length(part$variances)), " are variances and correlations. ",
      "Use fewer terms", if (widest$correlated && length(widest$columns) > 1L) {
        ", or independent effects, with `||`"
      }, "."
    )
  }
  abort(c("limit", "input"), limit, cause, slip)
}

# The covariance of more effects than there are groups is singular, whatever the counts.
check_term_size <- function(term, fit) {
  effects <- length(term$columns)
  groups <- nlevels(fit$model[[term$column]])
  if (!term$correlated || effects <= max(groups, most_effects_past_groups)) return(invisible())
  abort(
    c("limit", "input"), "`", term_text(term), "` has ", big_number(effects), " effects a group, ",
    "and so ", big_number(effects * (effects + 1) / 2), " variances and correlations, which the ",
    groups, " groups of `", term$name, "` cannot determine.",
    backwards_hint(fit, term) %||% " Use fewer effects."
  )
}

term_text <- function(term) {
  paste0("(", deparse1(term$terms[[length(term$terms)]]), if (term$correlated) " | " else " || ",
    term$name, ")")
}

# A sentence for a term that has before its bar a factor with many levels, or more than there are
# groups after it; NULL for any other.
backwards_hint <- function(fit, term) {
  labels <- attr(term$terms, "term.labels")
  levels <- vapply(labels, function(label) level_count(fit$model[[gsub("^`|`$", "", label)]]), 0L)
  many <- min(nlevels(fit$model[[term$column]]), most_effects_past_groups)
  if (!any(levels > many)) return(NULL)
  slipped <- labels[which.max(levels)]
  paste0(
    " Is the bar written backwards? The groups go after it, as in `(", term$name, " | ", slipped,
    ")`. For an effect of each `", slipped, "` within each `", term$name, "`, write `(1 | ",
    term$name, ":", slipped, ")`."
  )
}

level_count <- function(x) if (is.factor(x) || is.character(x)) length(unique(x)) else 0L
