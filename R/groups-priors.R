# The priors of all a fit's terms with effects, and where their parameters are.

# The rows of the parameter table for them all, term by term.
random_parameters <- function(fit) {
  table <- NULL
  for (term in effect_terms(fit)) {
    table <- bind_parameters(table, term_parameters(term, coefficient_prefix(fit, term$part)))
  }
  table
}

# The blocks of term_prior() for all the terms. Each has the place of its `term`, and its `index` is
# among the parameters of them all.
effect_blocks <- function(fit) {
  terms <- effect_terms(fit)
  blocks <- list()
  before <- 0L
  for (i in seq_along(terms)) {
    own <- lapply(term_prior(terms[[i]]), function(block) {
      block$index <- before + block$index
      c(list(term = i), block)
    })
    places <- block_parameters(own)
    stopifnot("The blocks of a term's prior cannot share a parameter." = !anyDuplicated(places))
    before <- max(before, places)
    blocks <- c(blocks, own)
  }
  blocks
}

block_parameters <- function(blocks) unlist(lapply(blocks, `[[`, "index"))

# For each parameter of the part "random", the place of its term.
parameter_terms <- function(fit) {
  places <- integer()
  for (block in effect_blocks(fit)) {
    places[block$index] <- block$term
  }
  places
}

# The `values` of those parameters, as a list by term.
values_by_term <- function(fit, values = part_values(fit, "random")) {
  unname(split(unname(values), parameter_terms(fit)))
}

# For each term, the covariance matrix of a group's effects.
effect_covariances <- function(fit, values = part_values(fit, "random")) {
  Map(function(term, own) {
    covariance <- term_covariance(term, own)
    dimnames(covariance) <- list(term$columns, term$columns)
    covariance
  }, effect_terms(fit), values_by_term(fit, values))
}

# The columns of one of effect_blocks(), as a matrix.
block_matrix <- function(fit, block, frame = fit$model) {
  term_matrix(effect_terms(fit)[[block$term]], fit, frame)[, block$columns, drop = FALSE]
}

# The frame's columns for the groups of the terms.
group_columns <- function(fit) unique(vapply(effect_terms(fit), `[[`, "", "column"))
