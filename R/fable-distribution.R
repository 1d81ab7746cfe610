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
  first <- distribution$quantile(1e-10)
  last <- distribution$quantile(1 - 1e-10)
  before <- distribution$cdf(first - 1)
  tables <- lapply(steps, function(step) {
    counts <- if (last[step] - first[step] < 2000) {
      seq(first[step], last[step])
    } else {
      unique(round(expm1(seq(log1p(first[step]), log1p(last[step]), length.out = 2000L))))
    }
    counts <- c(first[step] - 1, counts)
    masses <- distribution$frequencies(counts, as.double(seq_along(first) == step))
    list(counts = counts, below = pmin(cumsum(c(before[step], pmax(masses, 0))), 1))
  })
  elements <- distributional::new_dist(
    counts = lapply(tables, `[[`, "counts"), below = lapply(tables, `[[`, "below"),
    mean = distribution$mean[steps], variance = distribution$variance[steps],
    source = list(source), step = steps, class = "dist_tallyfit"
  )
  if (all(known)) return(elements)
  out[known] <- elements
  out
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
  replace(values, doubtful, vapply(distinct, exact, 0, x)[match(at[doubtful], distinct)])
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
  k <- pmin(pmax(findInterval(p, x$below, left.open = TRUE), 1L), length(x$below) - 1L)
  share <- pmin((p - x$below[k]) / pmax(x$below[k + 1L] - x$below[k], 1e-300), 1)
  counts <- x$counts[k] + pmax(ceiling(share * (x$counts[k + 1L] - x$counts[k])), 1)
  tail <- pmin(p, 1 - p)
  counts[tail < 0] <- NaN
  with_exact_values(counts, tail >= 0 & tail < table_tail, p, exact_quantile, x)
}

#' @exportS3Method generics::generate
generate.dist_tallyfit <- function(x, times, ...) {
  check_dots()
  quantile(x, runif(times))
}
