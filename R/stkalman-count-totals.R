# Totals over sites, for counts in space and time.

# The region of each target, from a user's `total`; "" for all the sites together.
target_regions <- function(fit, targets, total, newdata) {
  if (isTRUE(total)) return(character(length(targets$time)))
  sites <- rownames(targets$places)[targets$place]
  regions <- if (inherits(total, "formula")) {
    expression <- index_expression(total, "total")
    column <- function(data) group_column(expression, plain_data(data), environment(total))
    if (!is.null(newdata) && all(all.vars(expression) %in% names(newdata))) {
      column(newdata)
    } else {
      table <- original_rows(fit) %||% fitted_table(fit)
      if (!all(all.vars(expression) %in% names(table))) {
        abort_input(
          "`total` needs ", backticked(all.vars(expression)),
          ", which is not to be found. Give it ",
          "in `newdata`, or give regions named by site."
        )
      }
      own <- column(table)
      by_site <- own[match(seq_len(nrow(fit$places)), fit$site)]
      if (any(own != by_site[fit$site], na.rm = TRUE)) {
        abort_input("`total` puts a site in different regions at different times. Give `newdata`.")
      }
      by_site[targets$place]
    }
  } else if (is.atomic(total) && !is.null(names(total))) {
    total[match(sites, names(total))]
  } else {
    abort_argument("total", "a flag, a one-sided formula, or regions named by site", total)
  }
  if (anyNA(regions)) {
    abort_input("`total` has no region for ", in_rows(targets$names[is.na(regions)]), ".")
  }
  as.character(regions)
}

# For each total, in the order of the times: its `name`, and the `mean` and `covariance` of the logs
# of its terms.
total_terms <- function(fit, targets, law, quantity, regions) {
  offset <- targets$offset %||% numeric(length(targets$time))
  log_weight <- switch(quantity,
    rate = offset, risk = linear_predictor(targets$x, fit$coefficients, offset)
  )
  unlist(recursive = FALSE, lapply(unname(law$blocks), function(block) {
    time <- time_labels(fit$axis, targets$time[block$rows[1L]])
    parts <- split(seq_along(block$rows), regions[block$rows])
    Map(function(at, region) {
      rows <- block$rows[at]
      share <- if (!is.null(log_weight)) proportions(exp(log_weight[rows] - max(log_weight[rows])))
      list(
        name = trimws(paste(region, time)), mean = law$mean[rows] + log(share %||% 1),
        covariance = block$covariance[at, at, drop = FALSE]
      )
    }, unname(parts), names(parts))
  }))
}

# As lognormal_values(), for sums of lognormal terms.
total_values <- function(fit, targets, law, quantity, regions, n_paths, seed) {
  totals <- total_terms(fit, targets, law, quantity, regions)
  moments <- vapply(totals, function(total) {
    means <- count_mean(total$mean + diag(total$covariance) / 2)
    c(sum(means), sqrt(max(means %*% expm1(total$covariance) %*% means, 0)))
  }, c(0, 0))
  known <- which(!is.na(moments[1L, ]))
  padded <- function(x) replace(moments[1L, ], known, x)
  draws <- function(dispersion) {
    check_cells(as.double(n_paths) * length(known), "`n_paths` by the totals")
    with_seed(
      seed,
      matrix(vapply(totals[known], draw_total, numeric(n_paths), n_paths, dispersion), n_paths)
    )
  }
  means <- lazily(draws(0))
  list(
    names = vapply(totals, `[[`, "", "name"), mean = moments[1L, ], sd = function() moments[2L, ],
    quantile = function(p) padded(apply(means(), 2L, quantile, p, names = FALSE)),
    above = function(threshold) {
      padded(colMeans(means() > rep(rep_len(threshold, length(totals))[known], each = n_paths)))
    },
    counts = function() poisson_mixture(draws(fit$dispersion), known, length(totals))
  )
}

# A negative binomial count is a Poisson one whose mean has a gamma factor, so given these draws a
# total count is Poisson.
draw_total <- function(total, n_paths, dispersion) {
  size <- length(total$mean)
  spectrum <- eigen(total$covariance, symmetric = TRUE)
  root <- sqrt(pmax(spectrum$values, 0)) * t(spectrum$vectors)
  unlist(lapply(split_evenly(seq_len(n_paths), ceiling(n_paths * size / 1e6)), function(paths) {
    n <- length(paths)
    terms <- count_mean(matrix(rnorm(n * size), n) %*% root + rep(total$mean, each = n))
    rowSums(if (dispersion > 0) terms * rgamma(n * size, 1 / dispersion, 1 / dispersion) else terms)
  }))
}

# For those of `size` values that are `known`: the mixture of Poisson laws with a column of `means`.
# Neighbouring means are pooled, the more finely the further they are in a tail.
poisson_mixture <- function(means, known, size) {
  n <- nrow(means)
  pool <- round(40 * qnorm(ppoints(n)))
  weight <- c(rowsum(rep(1, n), pool))
  pooled <- rowsum(matrix(apply(means, 2L, sort), n), pool) / weight
  components <- list(
    value = known[col(pooled)], weight = (weight / n)[row(pooled)], mean = c(pooled), alpha = 0
  )
  mixture_predictive("poisson", components, size)
}
