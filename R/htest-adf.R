#' Augmented Dickey-Fuller test for a unit root
#'
#' Tests one series, or each site's, through [urca::ur.df()], with MacKinnon's p-values from
#' [urca::punitroot()]. A small p-value speaks for a stationary series.
#'
#' Gaps are never closed: a series that has any is tested on its longest unbroken stretch, with a
#' warning.
#'
#' @param x A numeric vector or `ts`; a matrix with a column per site; or a formula such as `z ~ 1`
#'   for a column of `data`.
#' @param type A string: the deterministic terms in the test's regression.
#' @param lags A whole number of lagged differences; by default, the cube root of the length.
#' @param select A string: use exactly `lags`, or choose up to that many by a criterion.
#' @param data A data frame, when `x` is a formula.
#' @param site,time One-sided formulas for the site and time columns of `data`. Without `site` there
#'   is one series, and without `time` the rows are in order.
#' @inheritParams garma_nb
#'
#' @return For one series, an object of class `htest`. For several, a data frame with each one's
#'   `site`, length `n`, `lags`, `statistic` and `p.value`; these are `NA` where it cannot be
#'   tested.
#' @examples
#' adf_test(log(Seatbelts[, "DriversKilled"]))
#' complete <- subset(colorado_rain, station %in% c("Akron", "Boulder"))
#' adf_test(sqrt(precipitation) ~ 1, data = complete, site = ~station, time = ~month)
#' @export
adf_test <- function(x, type = c("drift", "trend", "none"), lags = NULL,
                     select = c("fixed", "AIC", "BIC"), data = NULL, site = NULL, time = NULL,
                     step = NULL) {
  name <- deparse1(if (inherits(x, "formula")) x[[2L]] else substitute(x))
  spec <- list(
    type = check_choice(type), select = check_choice(select),
    lags = if (!is.null(lags)) check_whole(lags, 0L)
  )
  if (inherits(x, "formula")) {
    x <- long_to_wide(x, plain_data(data), site, time %||% tsibble_index(data), check_step(step))
  } else {
    given <- lengths(list(data = data, site = site, time = time, step = step)) > 0L
    warn_unused(names(which(given)), "unless `x` is a formula")
  }
  series <- if (is.numeric(x) || is.data.frame(x)) as.matrix(x)
  if (!is.numeric(series) || any(is.infinite(series))) {
    abort_argument("x", "a finite numeric series", x)
  }
  labels <- colnames(series) %||% as.character(seq_len(ncol(series)))
  runs <- lapply(seq_along(labels), function(j) longest_run(series[, j]))
  broken <- lengths(runs) < colSums(!is.na(series))
  if (any(broken)) {
    where <- if (length(labels) > 1L) paste(" at", quoted(labels[broken]))
    warn("input", "`", name, "` has gaps", where, ", so its longest unbroken stretch is tested.")
  }
  if (length(labels) == 1L && is.null(site)) return(adf_one(runs[[1L]], spec, name))
  rows <- vapply(runs, adf_row, c(lags = 0, statistic = 0, p.value = 0), spec, name)
  data.frame(site = labels, n = lengths(runs), t(rows))
}

# One site's lags, statistic and p-value; NA if its series cannot be tested.
adf_row <- function(x, spec, name) {
  test <- tryCatch(adf_one(x, spec, name), tallyfit_error = function(e) NULL)
  if (is.null(test)) return(rep(NA_real_, 3L))
  c(test$parameter, test$statistic, test$p.value)
}

# A matrix of times by sites from a long table, NA where there is no row.
long_to_wide <- function(formula, data, site, time, step) {
  env <- environment(formula)
  if (length(formula) == 3L && !identical(formula[[3L]], 1)) {
    abort_argument("x", "a formula with no covariates, such as `z ~ 1`", formula)
  }
  values <- index_column(formula[[2L]], data, env)
  if (!is.numeric(values)) abort_argument("x", "a formula for a numeric column", formula)
  kept <- filled_rows(data, anywhere = !is.null(time)) %||% seq_along(values)
  sites <- character(length(values))
  if (!is.null(site)) sites <- group_column(index_expression(site, "site"), data, env)
  sites <- droplevels(as_ids(sites[kept]))
  if (is.null(time)) {
    if (!is.null(step)) warn_unused("step", "without `time`")
    position <- ave(seq_along(kept), sites, FUN = seq_along)
  } else {
    time <- index_expression(time, "time")
    times <- time_column(time, data, env, step)[kept]
    position <- time_index(times, deparse1(time), step)$position
  }
  cells <- cbind(position, as.integer(sites))
  bad <- which(is.na(sites) | duplicated(cells))
  if (length(bad) > 0L) {
    abort_input("A site is missing, or a site and time repeated, in ", in_rows(kept[bad]), ".")
  }
  check_cells(max(position) * nlevels(sites), "The times of `time` by the sites of `site`")
  wide <- matrix(NA_real_, max(position), nlevels(sites), dimnames = list(NULL, levels(sites)))
  replace(wide, cells, values[kept])
}

# The values of the longest run of `x` without a gap.
longest_run <- function(x) {
  known <- !is.na(x)
  run <- 1L + cumsum(!known)[known]
  longest <- which.max(tabulate(run))
  as.double(x[known][run == longest])
}

# A residual standard deviation under this fraction of the largest difference is only rounding.
exact_fit_tolerance <- 1e-10

# The htest for one series without gaps.
adf_one <- function(x, spec, name) {
  lags <- spec$lags %||% trunc(max(length(x) - 1, 0)^(1 / 3))
  if (length(x) < 2 * lags + 8) {
    abort_input("`", name, "` is too short (", length(x), " values) for ", lags, " lags.")
  }
  select <- if (spec$select == "fixed" || lags == 0) "Fixed" else spec$select
  # A large level would make the lagged value look aliased with the intercept.
  if (spec$type != "none") x <- x - mean(x)
  test <- tryCatch(suppressWarnings(urca::ur.df(x, spec$type, lags, select)), error = identity)
  regression <- if (!inherits(test, "error")) test@testreg
  degenerate <- is.null(regression) || regression$aliased[["z.lag.1"]] ||
    regression$sigma <= exact_fit_tolerance * max(abs(diff(x)))
  if (degenerate) {
    abort_input(
      "`", name, "` is constant or follows its past exactly, so there is nothing to test."
    )
  }
  statistic <- test@teststat[1L]
  trend <- c(none = "nc", drift = "c", trend = "ct")[[spec$type]]
  p_value <- unit_root_p_value(statistic, length(test@res), trend)
  lags_used <- sum(startsWith(rownames(coef(regression)), "z.diff.lag"))
  new_htest(
    name, paste0("Augmented Dickey-Fuller test (", spec$type, ")"), c(tau = statistic), p_value,
    parameter = c(lags = lags_used), alternative = "stationary"
  )
}

# Beyond its table, urca's curve turns back. The most extreme value on the way out is kept instead.
unit_root_p_value <- function(statistic, n, trend) {
  stops <- c(-30, -22, -18, -15, -12, -9, -7, -5, 1, 2, 3, 5, 10)
  passed <- stops[stops / statistic > 0 & abs(stops) < abs(statistic)]
  clamped <- min(max(statistic, min(stops)), max(stops))
  at <- c(clamped, passed)
  # punitroot() prints a remark about short series instead of warning.
  utils::capture.output(p <- urca::punitroot(at, n, trend))
  if (statistic < 0) min(p) else max(p)
}
