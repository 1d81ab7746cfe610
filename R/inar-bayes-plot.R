# Plots of a Bayesian fit.

#' @export
plot_catalogue.tallyfit_inar_bayes <- function(fit) {
  own <- list(
    trace = chain_plot, posterior = posterior_plot, chain_acf = chain_acf_plot, ppc = ppc_plot
  )
  list(plots = c(NextMethod()$plots, own), default = c("trace", "posterior", "acf", "ppc"))
}

# Binds f(draws of one parameter, its position in the table) over the parameters.
parameter_frames <- function(fit, f) {
  names <- make.unique(dimnames(fit$draws)[[3L]])
  positions <- which(!is.na(all_parameters(fit)))
  do.call(rbind, lapply(seq_along(names), function(j) {
    cbind(parameter = names[j], f(matrix(fit$draws[, , j], fit$n_draws), positions[j]))
  }))
}

chain_plot <- function(fit, options) {
  data <- parameter_frames(fit, function(x, j) {
    data.frame(chain = c(col(x)), iteration = c(row(x)), value = c(x))
  })
  new_plot(data, by = "parameter", function(d) {
    open_panel(
      d$iteration, d$value, paste("Chains of", d$parameter[1L]), "Iteration", d$parameter[1L]
    )
    palette <- rep_len(grDevices::adjustcolor(colours$groups, 0.6), fit$chains)
    graphics::matlines(matrix(d$value, fit$n_draws), col = palette, lty = 1L, lwd = 0.5)
  })
}

# The prior density of the j-th parameter at `x`.
prior_density <- function(fit, j, x) {
  part <- fit$parameters$part[j]
  if (fit$parameters$upper[j] == 1) {
    shapes <- fit$prior[[fit$parameters$name[j]]]
    return(dbeta(x, shapes[1L], shapes[2L]))
  }
  if (fit$parameters$scale[j] != "link") {
    gamma <- fit$prior[[if (part == "count") "lambda" else part]]
    return(dgamma(x, gamma[1L], gamma[2L]))
  }
  series <- working_series(fit)
  working <- working_prior(fit, series)
  row <- series$design$basis[j - 1L, ]
  dnorm(x, sum(row * working$mean), sqrt(sum(row * solve(working$precision, row, tol = 0))))
}

posterior_plot <- function(fit, options) {
  data <- parameter_frames(fit, function(x, j) {
    estimate <- density(x, from = min(x), to = max(x), n = 200L)
    data.frame(
      value = estimate$x, posterior = estimate$y, prior = prior_density(fit, j, estimate$x)
    )
  })
  new_plot(data, by = "parameter", function(d) {
    heights <- c(0, 1.25 * d$posterior, pmin(d$prior, 2 * max(d$posterior)))
    open_panel(d$value, heights, paste("Posterior of", d$parameter[1L]), d$parameter[1L], "Density")
    draw_band(d$value, 0 * d$posterior, d$posterior)
    draw_line(d$value, d$posterior)
    draw_line(d$value, d$prior, colours$accent, lty = 2L)
    draw_legend(c("posterior", "prior"), col = c(model_colour(), colours$accent), lty = 1:2)
  })
}

chain_acf_plot <- function(fit, options) {
  lags <- min(30L, fit$n_draws - 1L)
  data <- parameter_frames(fit, function(x, j) {
    each <- apply(x, 2L, function(chain) acf(chain, lags, plot = FALSE)$acf)
    data.frame(lag = 0:lags, correlation = rowMeans(each))
  })
  new_plot(data, by = "parameter", function(d) {
    open_panel(
      d$lag, c(0, 1, d$correlation), paste("Chain ACF of", d$parameter[1L]), "Lag",
      "Autocorrelation"
    )
    draw_spikes(d$lag, d$correlation)
  })
}

# The frequencies in the `bins` of series that are simulated at some of the draws, as columns.
replicated_frequencies <- function(fit, bins) {
  values <- all_parameters(fit)
  known <- !is.na(values)
  logged <- fit$parameters$scale == "log"
  apply(spread_evenly(draws_matrix(fit), 200L), 1L, function(draw) {
    values[known] <- draw
    values[logged] <- log(values[logged])
    simulate_counts <- simulator(with_parameters(fit, values))
    bin_frequencies(simulate_counts(), bins)
  })
}

ppc_plot <- function(fit, options) {
  data <- count_bins(response(fit))
  data$observed <- bin_frequencies(response(fit), data)
  replicates <- replicated_frequencies(fit, data)
  limits <- apply(replicates, 1L, quantile, tail_probabilities(options$level), names = FALSE)
  data <- cbind(data, replicated = rowMeans(replicates), lwr = limits[1L, ], upr = limits[2L, ])
  new_plot(data, function(d) {
    d <- per_count(d, c("observed", "replicated", "lwr", "upr"))
    titles <- bin_titles(d, fit, "Frequency")
    edges <- bin_edges(d)
    heights <- c(0, d$observed, 1.15 * d$upr)
    open_panel(unlist(edges), heights, "Posterior predictive check", titles$x, titles$y)
    draw_bars(edges$left, 0, edges$right, d$observed)
    draw_intervals(edges$middle, d$lwr, d$upr)
    graphics::points(edges$middle, d$replicated, pch = 16L, col = model_colour())
    draw_legend(c("observed", "replicated"), col = c(colours$fill, model_colour()), pch = 15:16)
  })
}
