# Totals over sites, for counts in space and time.

# The region of each target, from a user's `total`; "" for all the sites together.
target_regions <- function(fit, targets, total, newdata) {
  if (isTRUE(total)) return(character(length(targets$time)))
  if (inherits(total, "formula")) {
    regions <- regions_by_formula(fit, targets, total, newdata)
  } else if (is.atomic(total) && !is.null(names(total))) {
    regions <- regions_by_name(targets, total)
  } else {
    abort_argument("total", "a flag, a one-sided formula, or regions named by site", total)
  }
  if (anyNA(regions)) {
    abort_input("`total` has no region for ", in_rows(targets$names[is.na(regions)]), ".")
  }
  id_labels(regions)
}

# From `newdata` if that has the formula's variables, and otherwise from the fitted data, by site.
regions_by_formula <- function(fit, targets, total, newdata) {
  expression <- index_expression(total, "total")
  variables <- all.vars(expression)
  column <- function(data) group_column(expression, plain_data(data), environment(total))
  if (!is.null(newdata) && all(variables %in% names(newdata))) return(column(newdata))
  table <- original_rows(fit) %||% fitted_table(fit)
  if (!all(variables %in% names(table))) {
    abort_input(
      "`total` needs ", backticked(variables), ", which is not to be found. Give it in `newdata`, ",
      "or give regions named by site."
    )
  }
  by_row <- column(table)
  by_site <- by_row[match(seq_len(nrow(fit$places)), fit$site)]
  if (any(by_row != by_site[fit$site], na.rm = TRUE)) {
    abort_input("`total` puts a site in different regions at different times. Give `newdata`.")
  }
  by_site[targets$place]
}

regions_by_name <- function(targets, total) {
  pairs <- unique(data.frame(site = names(total), region = id_labels(total)))
  twice <- unique(pairs$site[duplicated(pairs$site)])
  if (length(twice) > 0L) abort_input("`total` puts the site ", quoted(twice), " in two regions.")
  total[match_ids(place_names(targets), names(total), "total")]
}

place_names <- function(targets) rownames(targets$places)[targets$place]

# The totals, in the order of the times and then of the regions: which one each target is `part_of`,
# and their `names`, `regions` and `time`.
total_groups <- function(fit, targets, regions) {
  regions <- factor(regions)
  key <- as.double(targets$time) * nlevels(regions) + as.integer(regions)
  first <- match(sort(unique(key)), key)
  time <- targets$time[first]
  regions <- as.character(regions[first])
  list(
    part_of = match(key, key[first]), regions = regions, time = time,
    names = trimws(paste(regions, time_labels(fit$axis, time)))
  )
}

# The log of what each target's count is divided by, to give a rate or a risk.
log_denominators <- function(fit, targets, quantity) {
  offset <- targets$offset %||% numeric(length(targets$time))
  if (quantity == "rate") offset else target_regression(fit, targets)
}

# The law of the logs of the totals' terms. A rate or a risk is an average, so its terms are
# weighted.
weighted_law <- function(fit, targets, law, quantity, groups) {
  if (quantity == "count") return(law)
  log_weight <- log_denominators(fit, targets, quantity)
  weight <- exp(log_weight - ave(log_weight, groups$part_of, FUN = max))
  share <- weight / ave(weight, groups$part_of, FUN = sum)
  law$mean <- law$mean + log(replace(share, is.na(share), NA))
  with_certain_zeros(law, which(share == 0))
}

# For each total: its `rows` among the targets, and the `mean` and `covariance` of the logs of its
# terms.
total_terms <- function(law, groups) {
  totals_of_time <- function(block) {
    members <- unname(split(seq_along(block$rows), groups$part_of[block$rows]))
    lapply(members, function(at) {
      rows <- block$rows[at]
      list(rows = rows, mean = law$mean[rows], covariance = block$covariance[at, at, drop = FALSE])
    })
  }
  unlist(lapply(unname(law$blocks), totals_of_time), recursive = FALSE)
}

# As lognormal_values(), for sums of lognormal terms. All but the `mean` need the law's `blocks`.
total_values <- function(fit, law, groups, n_paths, seed) {
  parts <- lognormal_mean(law)
  mean <- c(rowsum(parts, groups$part_of))
  totals <- lazily(total_terms(law, groups))
  known <- which(!is.na(mean))
  padded <- function(x) replace(mean, known, x)
  # A column for each known total, of draws of the sum of transform() of its terms.
  draws <- function(transform = identity) {
    check_cells(as.double(n_paths) * length(known), "`n_paths` by the totals")
    sums <- with_seed(
      seed, vapply(totals()[known], draw_total, numeric(n_paths), n_paths, transform)
    )
    matrix(sums, n_paths)
  }
  means <- lazily(draws())
  list(
    names = groups$names,
    mean = mean,
    terms = tabulate(groups$part_of),
    sd = function() total_sds(law, parts, totals()),
    quantile = function(p) padded(apply(means(), 2L, quantile, p, names = FALSE)),
    above = function(threshold) {
      threshold <- rep_len(threshold, length(mean))[known]
      padded(colMeans(means() > rep(threshold, each = n_paths)))
    },
    counts = function() total_counts(fit, draws, known, length(mean))
  )
}

# The terms have the correlations of lognormal ones, and each its own standard deviation.
total_sds <- function(law, parts, totals) {
  skewed <- skewed_rows(law)
  parts[skewed] <- (parts * relative_sd(law) / sqrt(expm1(law$variance)))[skewed]
  vapply(totals, function(total) {
    means <- parts[total$rows]
    sqrt(max(means %*% expm1(total$covariance) %*% means, 0))
  }, 0)
}

# Draws of the sum of transform() of the lognormal terms of a `total`.
draw_total <- function(total, n_paths, transform) {
  size <- length(total$mean)
  spectrum <- eigen(total$covariance, symmetric = TRUE)
  root <- sqrt(pmax(spectrum$values, 0)) * t(spectrum$vectors)
  draw_batch <- function(paths) {
    n <- length(paths)
    logs <- matrix(rnorm(n * size), n) %*% root + rep(total$mean, each = n)
    rowSums(matrix(transform(exposed_mean(logs)), n))
  }
  batches <- split_evenly(seq_len(n_paths), ceiling(n_paths * size / most_terms_at_once))
  unlist(lapply(batches, draw_batch))
}

# It bounds the memory that the draws take.
most_terms_at_once <- 1e6

# The distribution of the total counts, from total_values()'s `draws`. Where a count is a mixture of
# Poissons so is a total, and only its mean need be drawn. Otherwise the counts are drawn too.
total_counts <- function(fit, draws, known, size) {
  distribution <- distribution_of(fit)
  alpha <- fit$dispersion
  if (alpha == distribution$poisson_at) return(poisson_mixture(draws(), known, size))
  if (is.null(distribution$poisson_means)) {
    counts <- draws(function(mu) count_draw_cpp(fit$dist, mu, alpha))
    return(sample_predictive(counts, known, size))
  }
  poisson_mixture(draws(function(mu) distribution$poisson_means(mu, alpha)), known, size)
}

# For those of `size` values that are `known`: the distribution of a column of drawn `counts`.
sample_predictive <- function(counts, known, size) {
  padded <- function(x) replace(rep(NA_real_, size), known, x)
  proportion <- function(compare, y) {
    padded(colMeans(compare(counts, rep(rep_len(y, size)[known], each = nrow(counts)))))
  }
  mean <- colMeans(counts)
  new_predictive(
    padded(mean), padded(colMeans(sweep(counts, 2L, mean)^2)),
    log_density = function(y) log(proportion(`==`, y)),
    cdf = function(y, upper = FALSE) proportion(if (upper) `>` else `<=`, y)
  )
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
