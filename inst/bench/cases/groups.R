# Random effects and large factors.

# Five covariates, and rows in no order. Each response has the effects that it is named for.
grouped_data <- function(n, groups) {
  set.seed(1)
  d <- as.data.frame(replicate(5L, rnorm(n), simplify = FALSE), col.names = paste0("x", 1:5))
  eta <- 0.7 + Reduce(`+`, Map(`*`, d, c(0.2, -0.1, 0.1, 0.1, -0.1)))
  factor_of <- function(levels) factor(sample(rep_len(seq_len(levels), n)))
  d[c("g", "a", "b")] <- lapply(c(groups, 1000L, 200L), factor_of)
  effect <- function(group, sd) rnorm(nlevels(group), 0, sd)[group]
  mu <- exp(eta + effect(d$g, 0.5))
  d$plain <- rpois(n, mu)
  d$spread <- rnbinom(n, 2, mu = mu)
  counted <- runif(n) > plogis(-1 + 0.5 * d$x1)
  d[c("inflated", "zeros")] <- d[c("spread", "plain")] * counted
  d$slope <- rpois(n, mu * exp(effect(d$g, 0.3) * d$x1))
  d$crossed <- rpois(n, exp(eta + effect(d$a, 0.5) + effect(d$b, 0.3)))
  d
}

five <- function(y, more = NULL, zero = NULL) {
  as.formula(
    paste(y, "~", paste(c(paste0("x", 1:5), more), collapse = " + "), if (!is.null(zero)) "|", zero)
  )
}

effect_terms <- c(
  plain = "(1 | g)", inflated = "(1 | g)", slope = "(1 + x1 | g)", crossed = "(1 | a) + (1 | b)"
)

# Ten rows a group.
effects_case <- function(y, n, integration = "auto") {
  formula <- five(y, effect_terms[[y]])
  fit <- function(d) count_glm(formula, d, integration = integration)
  if (y == "inflated") {
    with_zeros <- five(y, effect_terms[[y]], "x1")
    fit <- function(d) zinb(with_zeros, d, integration = integration)
  }
  speed_case(
    sprintf("%s, %s, %.0f rows", y, integration, n),
    function() grouped_data(n, n / 10),
    function(d) suppressWarnings(fit(d)),
    y = y, n = n, formula = formula
  )
}

# Four classes of five a school, with one pupil of each school in a shared class.
nearly_nested_case <- function(schools) {
  data <- function() {
    set.seed(1)
    d <- data.frame(class = rep(seq_len(4L * schools), each = 5L))
    d$school <- (d$class + 3L) %/% 4L
    d$class[!duplicated(d$school)] <- 0L
    effects <- rnorm(schools, 0, 0.5)[d$school] + rnorm(4L * schools + 1L, 0, 0.3)[d$class + 1L]
    d$y <- rpois(nrow(d), exp(1 + effects))
    d
  }
  speed_case(
    paste(schools, "schools"), data, function(d) count_glm(y ~ (1 | school) + (1 | class), d),
    schools = schools,
    # Version 0.2.0 takes seconds over even the smallest of these.
    paired = schools <= 1200L
  )
}

# `term` is in the count part, and the zero part is the same unless `zero` is given.
zip_factor_case <- function(levels, zero, term) {
  formula <- five("zeros", term, zero)
  parts <- if (is.null(zero)) "both" else "count"
  speed_case(
    sprintf("zip, %d levels, %s", levels, parts),
    function() grouped_data(5e4, levels),
    function(d) suppressWarnings(zip(formula, d)),
    levels = levels, parts = parts
  )
}

zip_factor_cases <- function(term) {
  Map(zip_factor_case, c(50L, 500L), list("x1", "x1", NULL, NULL), list(term))
}

factor_case <- function(y, n, levels) {
  dist <- if (y == "plain") "poisson" else "negbin"
  speed_case(
    sprintf("%s, %d levels, %.0f rows", dist, levels, n),
    function() grouped_data(n, levels),
    function(d) count_glm(five(y, "g"), d, dist),
    y = y, n = n, levels = levels
  )
}

cases <- list(
  effects = lapply(names(effect_terms), effects_case, 2e4),
  laplace = lapply(names(effect_terms), effects_case, 2e4, "laplace"),
  scaling = Map(effects_case, rep(c("plain", "inflated"), each = 3L), c(2e4, 2e5, 2e6)),
  nearly_nested = lapply(c(1200L, 9600L, 48000L), nearly_nested_case),
  with_factor = zip_factor_cases("g"),
  without_factor = zip_factor_cases(NULL),
  factor = Map(
    factor_case, c("plain", "spread"), rep(c(5e4, 1e6), each = 2L), rep(c(500L, 2000L), each = 2L)
  )
)
