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
  # What the estimates take from the variance of the score of the `chosen` rows.
  explained <- function(chosen) {
    slopes <- through_predictors(fit, rows, function(part) chosen * w * at_zero[[part]]$slope)
    explained_information(fit, colSums(scaled_matrix(slopes)))
  }
  variance <- sum((w * exp(-log_zero - top))[w > 0]) - (sum(w) + explained(TRUE)) * exp(-top)
  zero <- response(fit) == 0 & w > 0
  score <- sum(w[zero] * exp(-log_zero[zero] - top / 2)) - sum(w) * exp(-top / 2)
  if (variance <= 0) {
    abort(
      "estimation", "These data cannot tell excess zeros from the count model's own parameters."
    )
  }
  z <- score / sqrt(variance)
  log_zero[w == 0] <- 0
  log_variance <- top + log(variance)
  p_value <- if (zero_score_skewness(log_zero, w, log_variance) < most_normal_skewness) {
    pnorm(z, lower.tail = FALSE)
  } else {
    simulated_zero_p_value(zero, log_zero, w, log_variance, explained)
  }
  zeros <- zero_frequencies(fit, log_zero)
  new_htest(
    fit, paste("Score test for zero inflation, against plain", uncapitalise(model_title(fit))),
    c(z = z), p_value,
    estimate = setNames(zeros, paste(names(zeros), "zeros")),
    null.value = c(`probability of a structural zero` = 0), alternative = "greater"
  )
}

# A score that is more skewed than this is not taken as normal; ?zero_test states it.
most_normal_skewness <- 0.3

zero_score_skewness <- function(log_zero, weights, log_variance) {
  sum(weights * exp(-2 * log_zero - 1.5 * log_variance) * expm1(log_zero)^2)
}

# The score adds 1 / f(0) for each `zero`, so where few are expected it is far from normal. The rows
# with the least chance of a zero are then simulated, with a fixed seed, and the rest stay normal.
# The score is not standardised here: rows that are never 0 would make its variance enormous.
simulated_zero_p_value <- function(zero, log_zero, weights, log_variance, explained) {
  draws <- 10000
  jumps <- exp(pmin(-log_zero, 600))
  score <- sum((weights * jumps)[zero]) - sum(weights)
  ascending <- order(log_zero)
  expected <- cumsum((weights * exp(log_zero))[ascending])
  rare <- ascending[expected <= 30 & log_zero[ascending] < log(0.5)]
  is_rare <- seq_along(zero) %in% rare
  can_be_zero <- !seq_along(zero) %in% ascending[expected < 1 / draws]
  p <- exp(log_zero[rare])
  w <- weights[rare]
  jump <- jumps[rare]
  centre <- sum(w)
  rest <- max(sum((weights * (jumps - 1))[!is_rare]) - explained(can_be_zero), 0)
  simulated <- with_seed(1L, {
    rare_zero_sums(p, w, jump, draws) + rnorm(draws, -centre, sqrt(rest))
  })
  # A draw that equals the score but for rounding has reached it.
  reached <- sum(simulated >= score - 1e-8 * abs(score))
  if (reached > 0L || score <= 0) return((1 + reached) / (1 + draws))
  # Past the reach of the simulation, the inequalities of Chernoff and Markov still bound it.
  chernoff <- function(log_t) {
    t <- exp(log_t - log_variance / 2)
    cumulant <- sum(w * log_add(log1p(-p), log_zero[rare] + t * jump)) + t^2 * rest / 2
    min(cumulant - t * (centre + score), 1e300, na.rm = TRUE)
  }
  markov <- 1 / (1 + score / sum(weights))
  min(1 / (1 + draws), markov, exp(min(vapply(seq(-20, 8, 0.25), chernoff, 0))))
}

# In each of so many `draws`, the sum of the `jumps` of the cases that are 0. A row has `weights`
# cases, each with the chance `p`. Only the zeros are drawn: the points of a Poisson process fall on
# a row's trials, one for each case in each draw, and a trial with any point is a zero.
rare_zero_sums <- function(p, weights, jumps, draws) {
  rows <- length(p)
  row <- rep(seq_len(rows), rpois(rows, -draws * weights * log1p(-p)))
  trial <- floor(runif(length(row)) * draws * weights[row])
  first <- !duplicated(row + rows * trial)
  rotation <- sample.int(draws, rows, TRUE)
  draw <- (trial + rotation[row]) %% draws + 1
  rowsum(c(numeric(draws), jumps[row[first]]), c(seq_len(draws), draw[first]))
}

# g' I^-1 g for a fit with no zero part, with I the expected information.
explained_information <- function(fit, gradient) {
  part <- with_levels(regression_parts(fit)$count, FALSE)
  part$dispersion <- held_dispersion(fit)
  covariance <- expected_covariance_cpp(part, known_parameters(fit), engine_settings())
  sum(gradient * covariance %*% gradient)
}
