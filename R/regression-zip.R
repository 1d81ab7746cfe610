#' Zero-inflated regression
#'
#' A count is a structural zero with probability \eqn{\pi}{pi}, and otherwise comes from a count
#' distribution with mean \eqn{\mu}{mu}. The count part models \eqn{\log\mu}{log(mu)}, and the zero
#' part models \eqn{\pi}{pi}. `zinb()` is `zip(dist = "negbin")`.
#'
#' @section Methods:
#' * `"newton"`: safeguarded Newton-Raphson with the analytic Hessian.
#' * `"em"`: the EM algorithm, with a Newton-Raphson regression for each part in the M-step.
#' * `"bfgs"`: quasi-Newton.
#' * `"moments"` (Poisson only): solves the equations for \eqn{E[Y]} and \eqn{E[Y(Y - 1)]}, with
#'   sandwich standard errors. It is an error if they have no root. [logLik()] is then the
#'   log-likelihood at this estimate, not its maximum.
#'
#' The likelihood can have several maxima. On up to 2,000 rows, four starts are tried, and up to 24
#' more if they leave any doubt; the more parameters, the fewer of those, as each costs more.
#' `"em"` and `"bfgs"` then climb from the start that did best. With few rows, a zero part with
#' infinite coefficients can often cut off a few zeros and score higher still. When only one of the
#' extra starts finds such a limit, the finite maximum is kept and [summary()] reports the limit.
#' Standard errors come from the observed information. A `penalty` needs `"newton"` or `"bfgs"`.
#'
#' @inheritSection count_glm Penalty
#' @section Archives:
#' This function hides [utils::zip()]. A call that has no formula is passed on to it unchanged.
#'
#' @inheritParams count_glm
#' @param formula A formula `y ~ count terms | zero terms`. With one part, its terms serve both
#'   parts and its offset serves the count part alone. Either may have [random
#'   effects][tallyfit-groups].
#' @param link A string: the link of the zero part.
#' @param method A string: the estimation method.
#' @param ... For `zinb()`, the other arguments of `zip()`. For `zip()`, the arguments of
#'   [utils::zip()] when there is no formula; otherwise it must be empty.
#'
#' @return A fit of class `tallyfit_zip`; see [tallyfit-methods].
#' @seealso [hurdle()], [predict.tallyfit_regression()], [lr_test()]
#' @examples
#' fit <- zip(deaths ~ sanitation + malnutrition | poverty, data = diphtheria)
#' summary(fit)
#' predict(fit, diphtheria[1:3, ], type = "structural_zero")
#' @export
zip <- function(formula, data = NULL,
                dist = c("poisson", "negbin", "geometric", "negbin1", "compois"),
                link = c("logit", "probit", "cloglog", "cauchit"),
                method = c("newton", "em", "bfgs", "moments"), weights = NULL, offset = NULL,
                subset = NULL, na.action = getOption("na.action"), contrasts = NULL, start = NULL,
                control = list(), ..., dispersion = ~1, penalty = c("none", "jeffreys"),
                integration = c("auto", "laplace", "quadrature")) {
  if (missing(formula) || is_archive_name(formula)) return(zip_archive(environment(), ...))
  check_dots()
  spec <- list(
    dist = check_choice(dist), zeros = "inflated", link = check_choice(link),
    method = check_choice(method)
  )
  if (spec$method == "moments" && !is_poisson(distributions[[spec$dist]])) {
    abort_input("`method = \"moments\"` needs `dist = \"poisson\"`, not \"", spec$dist, "\".")
  }
  if (spec$method == "moments" && !is.null(start)) warn_unused("start", "on the method of moments")
  fit_regression("zip", spec, match.call(), parent.frame(), formula, environment())
}

#' @rdname zip
#' @export
zinb <- function(formula, data = NULL, ...) {
  call <- match.call()
  if ("dist" %in% names(call)) abort_input("`zinb()` has no `dist`; use `zip()` to choose one.")
  inner <- call
  inner[[1L]] <- zip
  # A formula that was typed stays so. Any other is not evaluated twice.
  if (!is_call_to(call$formula, "~")) {
    inner$formula <- call("(", check_formula(formula, parent.frame()))
  }
  inner$dist <- "negbin"
  fit <- eval(inner, parent.frame())
  fit$call <- plain_call(call, "zinb")
  fit
}

# A file name can hold a tilde, but has no variable on its left and no folder or ".zip".
is_archive_name <- function(x) {
  if (!is.character(x)) return(FALSE)
  is_formula <- length(x) == 1L && grepl("^[^~/\\\\]+~", x) && !grepl("\\.zip$", x, TRUE)
  !is_formula
}

# The positional arguments of utils::zip() have been matched to the first arguments of zip().
zip_archive <- function(.frame, ...) {
  leading <- c("formula", "data", "dist", "link", "method")
  given <- leading[!vapply(leading, function(name) eval(call("missing", name), .frame), NA)]
  if (!"formula" %in% given && !any(startsWith(as.character(...names()), "zipf"))) {
    abort_input("`formula` is missing; give one such as `y ~ x | z`.")
  }
  do.call(utils::zip, c(unname(mget(given, .frame)), list(...)))
}

#' @export
model_title.tallyfit_zip <- function(fit) {
  by <- if (is_by_moments(fit)) ", by the method of moments"
  paste0("Zero-inflated ", distribution_title(fit$dist), " ", regression_kind(fit), by)
}
