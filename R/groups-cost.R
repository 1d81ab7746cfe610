# What a fit with random effects will cost, found from its design before it starts. Seconds are
# those of one ordinary core. They are counted and never timed, so every machine refuses alike.

longest_grouped_fit <- 20 * 60

# A shorter fit shows no progress bar.
brief_grouped_fit <- 2

# Refuses a fit that is past a limit. Otherwise returns the `settings`, with a function to `report`
# each evaluation to if there is progress to show. The bar closes when the caller returns.
with_cost_checked <- function(settings, fit, parts, env = parent.frame()) {
  parts <- Filter(has_blocks, parts)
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

# `part` is the costliest, and `costs` are as from grouped_cost().
abort_costly <- function(fit, part, costs) {
  limit <- paste0(
    "The fit would take over ", longest_grouped_fit / 60, " minutes, which is the limit. "
  )
  terms <- effect_terms(fit)
  widest <- terms[[which.max(lengths(lapply(terms, `[[`, "columns")))]]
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
    correlated <- widest$correlated && length(widest$columns) > 1L
    paste0(
      "It has ", big_number(length(part$index)), " parameters on ", big_number(length(part$y)),
      " rows, and ", big_number(length(part$variances)), " are variances and correlations. ",
      "Use fewer terms", if (correlated) ", or independent effects, with `||`", "."
    )
  }
  abort(c("limit", "input"), limit, cause, term_hint(widest, fit))
}
