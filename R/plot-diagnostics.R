# Plots that rest on the predictive distribution alone, and so serve every family.

observed_plot <- function(fit, options) {
  data <- data.frame(fitted = options$predictive()$mean, observed = response(fit))
  new_plot(data, function(d) {
    open_panel(d$fitted, d$observed, "Observed and fitted", "Fitted mean", response_name(fit))
    draw_guide(0, 1)
    draw_points(d$fitted, d$observed)
  })
}

qq_plot <- function(fit, options) {
  sample <- sort(options$residuals())
  n <- length(sample)
  theoretical <- qnorm(ppoints(n))
  # The band is smooth, so with many rows it is interpolated between ranks spread along the axis.
  ranks <- seq_len(n)
  if (n > 5000L) {
    along <- seq(theoretical[1L], theoretical[n], length.out = 2000L)
    ranks <- unique(c(1L, pmax(findInterval(along, theoretical), 1L), n))
  }
  limit <- function(p) {
    exact <- qnorm(qbeta(p, ranks, n + 1L - ranks))
    if (length(ranks) == n) exact else spline(theoretical[ranks], exact, xout = theoretical)$y
  }
  tails <- tail_probabilities(options$level)
  data <- data.frame(theoretical, sample, lwr = limit(tails[1L]), upr = limit(tails[2L]))
  new_plot(data, function(d) {
    band <- d[ranks, ]
    open_panel(
      band$theoretical, unlist(band[-1L]), "Residual QQ plot", "Normal quantile",
      "Quantile residual"
    )
    draw_band(band$theoretical, band$lwr, band$upr)
    draw_guide(0, 1)
    draw_points(d$theoretical, d$sample)
  })
}

# The non-randomised form (Czado, Gneiting and Held 2009): each count spreads its weight evenly
# between F(y - 1) and F(y).
pit_plot <- function(fit, options) {
  distribution <- options$checking()
  y <- response(fit)
  upper <- distribution$cdf(y)
  lower <- if (distribution$discrete) distribution$cdf(y - 1) else upper
  known <- !is.na(upper)
  weights <- prior_weights(fit)[known]
  weight_below <- function(u) {
    fraction <- (u - lower) / pmax(upper - lower, tiny_positive)
    weighted.mean(pmin(pmax(fraction[known], 0), 1), weights)
  }
  from <- 0:9 / 10
  below <- c(0, vapply(from[-1L], weight_below, 0), 1)
  data <- data.frame(from = from, to = 1:10 / 10, density = 10 * diff(below))
  new_plot(data, function(d) {
    open_panel(
      0:1, c(0, 1.3, d$density), "PIT histogram", "Probability integral transform", "Density"
    )
    draw_bars(d$from, 0, d$to, d$density)
    draw_guide(h = 1)
  })
}

# Up to 100 single counts, or at most 50 bins of equal width when they range further. Zero has one
# of its own, unless the counts keep far from it.
count_bins <- function(y) {
  limits <- range(y, na.rm = TRUE)
  first <- if (limits[1L] > 20) limits[1L] else 0
  span <- limits[2L] - first + 1
  width <- if (span <= 100) 1 else ceiling(span / 50)
  zero_apart <- first == 0 && width > 1
  if (zero_apart) first <- 1
  from <- seq(first, limits[2L], by = width)
  bins <- data.frame(count = from, to = from + width - 1)
  if (zero_apart) rbind(c(0, 0), bins) else bins
}

bin_widths <- function(bins) bins$to - bins$count + 1

# The bins with these columns of frequencies as means per count. As sums, a wide bin would tower
# over the one for zero.
per_count <- function(bins, columns) {
  bins[columns] <- bins[columns] / bin_widths(bins)
  bins
}

# The titles of the axes, `x` and `y`, which say when counts are pooled.
bin_titles <- function(bins, fit, frequency) {
  width <- max(bin_widths(bins))
  if (width == 1) return(list(x = response_name(fit), y = frequency))
  list(
    x = paste0(response_name(fit), ", pooled in bins of ", big_number(width)),
    y = paste(frequency, "per count")
  )
}

# Where the bins are drawn. The one for zero is as wide as the others, so that it shows.
bin_edges <- function(bins) {
  width <- max(bin_widths(bins))
  list(left = bins$to + 0.55 - width, right = bins$to + 0.45, middle = bins$to + (1 - width) / 2)
}

# The weight of `y` in each of count_bins().
bin_frequencies <- function(y, bins, weights = rep(1, length(y))) {
  bin <- findInterval(y, c(bins$count, max(bins$to) + 1))
  inside <- which(bin >= 1L & bin <= nrow(bins))
  # A weight of 0 in each bin keeps the empty ones.
  weights <- c(numeric(nrow(bins)), weights[inside])
  bin <- c(seq_len(nrow(bins)), bin[inside])
  c(rowsum(weights, bin))
}

rootogram_plot <- function(fit, options) {
  distribution <- options$checking()
  y <- replace(response(fit), is.na(distribution$mean), NA)
  weights <- replace(prior_weights(fit), is.na(y), 0)
  data <- count_bins(y)
  data$observed <- bin_frequencies(y, data, weights)
  edges <- c(data$count[1L] - 1, data$to)
  data$expected <- pmax(distribution$frequencies(edges, weights), 0)
  new_plot(data, function(d) {
    d <- per_count(d, c("observed", "expected"))
    top <- sqrt(d$expected)
    bottom <- top - sqrt(d$observed)
    edges <- bin_edges(d)
    titles <- bin_titles(d, fit, "Square root of frequency")
    open_panel(unlist(edges), c(0, top, bottom), "Rootogram", titles$x, titles$y)
    draw_bars(edges$left, bottom, edges$right, top)
    draw_guide(h = 0)
    draw_line(edges$middle, top, type = "o", pch = 16L, cex = 0.6)
  })
}
