# A forecast as a vector of the distributional package, which is how fable holds forecasts.
#
# Each element has its exact `mean` and `variance`, and its cdf as the chance `below` or at each of
# its `counts`. Those are all the counts that matter, or if they are over 2,000 a geometric series,
# between whose terms the cdf is taken as straight. Its `source` and `step` give what the table
# cannot; see fable-tails.R. A forecast from before there were those has only its table.

as_distributional <- function(distribution, steps, source) {
  out <- distributional::dist_missing(length(steps))
  known <- !is.na(distribution$mean[steps])
  if (!any(known)) return(out)
  steps <- steps[known]
  tables <- cdf_tables(distribution, steps)
  elements <- distributional::new_dist(
    counts = lapply(tables, `[[`, "counts"),
    below = lapply(tables, `[[`, "below"),
    mean = distribution$mean[steps],
    variance = distribution$variance[steps],
    source = list(source),
    step = steps,
    class = "dist_tallyfit"
  )
  if (all(known)) return(elements)
  out[known] <- elements
  out
}

# For each of the `steps`: its `counts`, which begin just under those that matter, and the chance
# `below` or at each.
cdf_tables <- function(distribution, steps) {
  first <- distribution$quantile(unlisted_tail)
  last <- distribution$quantile(1 - unlisted_tail)
  before <- distribution$cdf(first - 1)
  lapply(steps, function(step) {
    counts <- c(first[step] - 1, table_counts(first[step], last[step]))
    this_step <- as.double(seq_along(first) == step)
    masses <- pmax(distribution$frequencies(counts, this_step), 0)
    list(counts = counts, below = pmin(cumsum(c(before[step], masses)), 1))
  })
}

longest_cdf_table <- 2000L

table_counts <- function(first, last) {
  if (last - first < longest_cdf_table) return(seq(first, last))
  logs <- seq(log1p(first), log1p(last), length.out = longest_cdf_table)
  unique(round(expm1(logs)))
}

# fabletools passes these for samples and for several responses. Neither is here.
univariate_arguments <- c("na.rm", "type", "kind", "names")

#' @export
format.dist_tallyfit <- function(x, digits = 2, ...) {
  sprintf(
    "Count(%s, %s)", format(x$mean, digits = digits, ...), format(x$variance, digits = digits, ...)
  )
}

#' @export
mean.dist_tallyfit <- function(x, ...) {
  check_dots("na.rm")
  x$mean
}

covariance.dist_tallyfit <- function(x, ...) {
  check_dots("na.rm")
  x$variance
}

table_cdf <- function(x, q) approx(x$counts, x$below, floor(q), rule = 2L, ties = "ordered")$y

# `values`, with exact(at, x) in place of those that are `doubtful`.
with_exact_values <- function(values, doubtful, at, exact, x) {
  if (is.null(x$source)) return(values)
  doubtful <- which(doubtful)
  distinct <- unique(at[doubtful])
  found <- vapply(distinct, exact, 0, x)
  values[doubtful] <- found[match(at[doubtful], distinct)]
  values
}

log_cdf.dist_tallyfit <- function(x, q, ...) {
  check_dots("na.rm")
  below <- table_cdf(x, q)
  below[q < 0] <- 0
  below[q == Inf] <- 1
  in_tail <- q >= 0 & q < Inf & pmin(below, 1 - below) < table_tail
  with_exact_values(log(below), in_tail, floor(q), exact_log_cdf, x)
}

cdf.dist_tallyfit <- function(x, q, ...) exp(log_cdf.dist_tallyfit(x, q, ...))

log_density.dist_tallyfit <- function(x, at, ...) {
  check_dots("na.rm")
  is_count <- at >= 0 & at < Inf & at == round(at)
  mass <- is_count * (table_cdf(x, at) - table_cdf(x, at - 1))
  has_all_counts <- all(diff(x$counts) == 1)
  doubtful <- is_count & (mass < table_tail | !has_all_counts)
  with_exact_values(log(mass), doubtful, at, exact_log_density, x)
}

#' @export
density.dist_tallyfit <- function(x, at, ...) exp(log_density.dist_tallyfit(x, at, ...))

#' @export
quantile.dist_tallyfit <- function(x, p, ...) {
  check_dots(univariate_arguments)
  # Each `p` lies between the k-th entry of the table and the next.
  k <- findInterval(p, x$below, left.open = TRUE)
  k <- pmin(pmax(k, 1L), length(x$below) - 1L)
  mass <- pmax(x$below[k + 1L] - x$below[k], tiny_divisor)
  fraction <- pmin((p - x$below[k]) / mass, 1)
  width <- x$counts[k + 1L] - x$counts[k]
  counts <- x$counts[k] + pmax(ceiling(fraction * width), 1)
  tail <- pmin(p, 1 - p)
  counts[tail < 0] <- NaN
  with_exact_values(counts, tail >= 0 & tail < table_tail, p, exact_quantile, x)
}

#' @exportS3Method generics::generate
generate.dist_tallyfit <- function(x, times, ...) {
  check_dots()
  quantile(x, runif(times))
}
