# The score test for excess zeros.

#' @rdname overdispersion_test
#' @export
zero_test <- function(fit) {
  fit <- check_fit(fit, is_regression, "a count regression")
  check_ungrouped(fit, "score test", "Compare it with `zip()`, by `boot_lr_test()`.")
  check_has_zeros(fit)
  fit <- without_penalty(if (has_zero_part(fit)) count_part_alone(fit) else fit)
  rows <- regression_rows(fit)
  w <- prior_weights(fit)
  at_zero <- row_derivatives(with_response(fit, 0 * response(fit)), rows)
  # 1 / f(0) overflows at large means, so the statistic is scaled by its largest value.
  log_zero <- zero_modification(fit, rows)$log_zero()
  top <- max(-log_zero[w > 0])
  slopes <- through_predictors(fit, rows, function(part) w * at_zero[[part]]$slope)
  explained <- explained_information(fit, colSums(scaled_matrix(slopes)))
  variance <- sum((w * exp(-log_zero - top))[w > 0]) - (sum(w) + explained) * exp(-top)
  zero <- response(fit) == 0 & w > 0
  score <- sum(w[zero] * exp(-log_zero[zero] - top / 2)) - sum(w) * exp(-top / 2)
  if (variance <= 0) {
    abort(
      "estimation", "These data cannot tell excess zeros from the count model's own parameters."
    )
  }
  z <- score / sqrt(variance)
  zeros <- zero_frequencies(fit, log_zero)
  new_htest(
    fit, paste("Score test for zero inflation, against plain", uncapitalise(model_title(fit))),
    c(z = z), zero_p_value(z, log_zero[w > 0], w[w > 0], top + log(variance)),
    estimate = setNames(zeros, paste(names(zeros), "zeros")),
    null.value = c(`probability of a structural zero` = 0), alternative = "greater"
  )
}

# The score adds 1 / f(0) for each zero, so where few are expected it is far from normal. The rows
# with the least chance of a zero are then simulated, with a fixed seed, and the rest stay normal.
zero_p_value <- function(z, log_zero, weights, log_variance) {
  log_jump <- -log_zero - log_variance / 2
  if (sum(weights * exp(log_zero + 3 * log_jump) * (1 - exp(log_zero))^2) < 0.3) {
    return(pnorm(z, lower.tail = FALSE))
  }
  draws <- 10000
  rare <- order(log_zero)
  rare <- rare[cumsum((weights * exp(log_zero))[rare]) <= 30 & log_zero[rare] < log(0.5)]
  p <- exp(log_zero[rare])
  w <- weights[rare]
  jump <- exp(log_jump[rare])
  centre <- sum(w) * exp(-log_variance / 2)
  rest <- max(1 - sum(w * (1 - p) * exp(log_zero + 2 * log_jump)[rare]), 0)
  simulated <- with_seed(1L, {
    # Each row has a slot for each of its cases in each draw, and a slot that is hit has a zero.
    row <- rep(seq_along(rare), rpois(length(rare), -draws * w * log1p(-p)))
    slot <- floor(runif(length(row)) * draws * w[row])
    hit <- !duplicated(row + length(rare) * slot)
    draw <- (slot + sample.int(draws, length(rare), TRUE)[row]) %% draws + 1
    rowsum(c(numeric(draws), jump[row][hit]), c(seq_len(draws), draw[hit])) +
      rnorm(draws, -centre, sqrt(rest))
  })
  reached <- sum(simulated >= z - 1e-8 * abs(z))
  if (reached > 0L || z <= 0) return((1 + reached) / (1 + draws))
  # Past the reach of the simulation, the inequalities of Chernoff and Markov still bound it.
  chernoff <- function(log_t) {
    t <- exp(log_t)
    cumulant <- sum(w * log_add(log1p(-p), log_zero[rare] + t * jump)) + t^2 * rest / 2
    min(cumulant - t * (centre + z), 1e300, na.rm = TRUE)
  }
  markov <- 1 / (1 + z * exp(log_variance / 2) / sum(weights))
  min(1 / (1 + draws), markov, exp(min(vapply(seq(-20, 8, 0.25), chernoff, 0))))
}

# g' I^-1 g for a fit with no zero part, with I the expected information.
explained_information <- function(fit, gradient) {
  part <- with_levels(regression_parts(fit)$count, FALSE)
  part$dispersion <- held_dispersion(fit)
  values <- replace(all_parameters(fit), is.na(all_parameters(fit)), 0)
  sum(gradient * expected_covariance_cpp(part, values, engine_settings()) %*% gradient)
}
