#' Choose the order of a GARMA or INGARCH model
#'
#' Fits every order up to `max_order`, all conditioned on the same initial rows so that their
#' likelihoods compare; an INGARCH model needs none. All else is as in `fit`. Each order also
#' starts from the smaller ones, if they did better. It can still end below them, where the way up
#' leaves the invertible region, or because the recursion starts at each order's longest lag.
#'
#' Fits that did not converge, or are not stationary and invertible, are ranked last: their
#' likelihoods can be high by accident, and they do not forecast.
#'
#' @inheritSection boot_fit Parallel work
#' @param fit A fit from [garma_nb()] or [ingarch()].
#' @param max_order Two whole numbers: the largest orders p and q, each at most 100.
#' @param criterion A string: what chooses the best order.
#' @param x An object that `select_order()` returned.
#' @param ... Not used.
#'
#' @return A list with `table`, a data frame of the orders from best to worst, and `best`, the
#'   first one's fit. An order that could not be fitted has `NA` values.
#' @examples
#' orders <- select_order(garma_nb(discoveries ~ 1), max_order = c(2, 1))
#' orders
#' coef(orders$best)
#' @export
select_order <- function(fit, max_order = c(3, 3), criterion = c("AIC", "BIC")) {
  has_order <- function(fit) !is.null(feedback_lags(fit))
  fit <- check_fit(fit, has_order, "a fit from `garma_nb()` or `ingarch()`")
  check_estimated(fit, "order to choose")
  max_order <- check_size(check_whole(max_order, 0L, 2L), "max_order", 100)
  criterion <- check_choice(criterion)
  orders <- expand.grid(p = 0:max_order[1L], q = 0:max_order[2L], KEEP.OUT.ATTRS = FALSE)
  orders <- possible_orders(fit, orders)

  data <- list(fit = fit, orders = orders, max_order = max_order)
  fits <- run_tasks(nrow(orders), fit_order, data, 1L, "Orders")
  failure_counts(fits, "orders")
  for (i in which(!is_failure(fits))) {
    fits[[i]] <- above_nested(fits, i, orders)
  }

  table <- order_table(fits, orders)
  sound <- table$converged & table$stable
  ranks <- order(!sound, !table$converged, table[[criterion]])
  table <- table[ranks, ]
  rownames(table) <- NULL
  structure(
    list(table = table, best = fits[[ranks[1L]]], criterion = criterion), class = "tallyfit_orders"
  )
}

# The `orders`, with what is known of each one's fit, which may have failed.
order_table <- function(fits, orders) {
  column <- function(value, unknown) {
    vapply(fits, function(fit) if (inherits(fit, "error")) unknown else value(fit), unknown)
  }
  cbind(
    orders,
    logLik = column(function(fit) fit$loglik, NA_real_),
    df = column(function(fit) fit$df, NA_integer_),
    AIC = column(AIC, NA_real_),
    BIC = column(BIC, NA_real_),
    converged = column(function(fit) fit$converged, FALSE),
    stable = column(function(fit) has_stable_dynamics(fit), FALSE),
    root_warning = column(function(fit) has_note(fit, "roots"), NA)
  )
}

# A smaller model whose log-likelihood is higher by less than this is no reason to fit again.
least_nested_gain <- 1e-6

# Fit `i`, made again from each fit with one lag fewer that reached a higher likelihood.
above_nested <- function(fits, i, orders) {
  fit <- fits[[i]]
  one_fewer <- orders$p + orders$q == orders$p[i] + orders$q[i] - 1L
  nested <- one_fewer & orders$p <= orders$p[i] & orders$q <= orders$q[i]
  for (small in fits[nested & !is_failure(fits)]) {
    if (!small$converged || small$loglik < fit$loglik + least_nested_gain) next
    in_small <- match_parameters(fit, names(small$coefficients))[seq_along(fit$coefficients)]
    start <- unname(small$coefficients[in_small])
    start[is.na(start)] <- 0
    again <- estimate(fit, start)
    if (again$loglik > fit$loglik && (again$converged || !fit$converged)) fit <- again
  }
  fit
}

# The task for the i-th order: its fit.
fit_order <- function(i, data) {
  estimate(with_order(data$fit, as.double(data$orders[i, ]), data$max_order))
}

# The fit with all the lags up to an `order`, in its fields and in its call.
with_all_lags <- function(fit, order) {
  fields <- names(feedback_lags(fit))
  fit[fields] <- lapply(order, seq_len)
  fit$call <- fit$call[!names(fit$call) %in% c(fields, "start")]
  fit$call$order <- call("c", order[1L], order[2L])
  fit
}

#' @rdname select_order
#' @param digits A whole number: the significant digits to print.
#' @export
print.tallyfit_orders <- function(x, ..., digits = 6L) {
  best <- up_to_date(x$best)
  cat("Best by ", x$criterion, ": ", model_title(best), ", on ", best$nobs, " rows\n\n", sep = "")
  print(x$table, digits = digits, row.names = FALSE)
  print_notes(best$notes)
  invisible(x)
}
