# A forecast as a vector of the distributional package, which is how fable holds forecasts.
#
# Each element has its exact `mean` and `variance`, and its cdf as the chance `below` or at each of
# its `counts`. Those are all the counts that matter, or if they are over 2,000 a geometric series,
# between whose terms the cdf is taken as straight.

as_distributional <- function(distribution, steps) {
  first <- distribution$quantile(1e-10)
  last <- distribution$quantile(1 - 1e-10)
  tables <- lapply(steps, function(step) {
    counts <- if (last[step] - first[step] < 2000) {
      seq(first[step], last[step])
    } else {
      unique(round(expm1(seq(log1p(first[step]), log1p(last[step]), length.out = 2000L))))
    }
    counts <- c(first[step] - 1, counts)
    masses <- distribution$frequencies(counts, as.double(seq_along(first) == step))
    list(counts = counts, below = cumsum(c(0, proportions(pmax(masses, 0)))))
  })
  distributional::new_dist(
    counts = lapply(tables, `[[`, "counts"), below = lapply(tables, `[[`, "below"),
    mean = distribution$mean[steps], variance = distribution$variance[steps],
    class = "dist_tallyfit"
  )
}

#' @export
format.dist_tallyfit <- function(x, digits = 2, ...) {
  sprintf(
    "Count(%s, %s)", format(x$mean, digits = digits, ...), format(x$variance, digits = digits, ...)
  )
}

#' @export
mean.dist_tallyfit <- function(x, ...) x$mean

#' @exportS3Method distributional::covariance
covariance.dist_tallyfit <- function(x, ...) x$variance

#' @exportS3Method distributional::cdf
cdf.dist_tallyfit <- function(x, q, ...) {
  approx(x$counts, x$below, floor(q), rule = 2L, ties = "ordered")$y
}

#' @export
density.dist_tallyfit <- function(x, at, ...) {
  (at == round(at)) * (cdf.dist_tallyfit(x, at) - cdf.dist_tallyfit(x, at - 1))
}

#' @export
quantile.dist_tallyfit <- function(x, p, ...) {
  k <- pmin(pmax(findInterval(p, x$below, left.open = TRUE), 1L), length(x$below) - 1L)
  share <- pmin((p - x$below[k]) / pmax(x$below[k + 1L] - x$below[k], 1e-300), 1)
  x$counts[k] + pmax(ceiling(share * (x$counts[k + 1L] - x$counts[k])), 1)
}

#' @exportS3Method generics::generate
generate.dist_tallyfit <- function(x, times, ...) quantile(x, runif(times))
