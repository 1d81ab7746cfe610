#' Refit with changes
#'
#' Evaluates the fit's call again, changed, where `update()` is called. If the data that the call
#' names have changed since, that is a warning. If they cannot be found, the fit's own copy of its
#' variables is used, so terms can be dropped or transformed but no new variable added.
#'
#' @param object A tallyfit model.
#' @param formula. A formula of changes, such as `. ~ . - x | .`. With one part, it changes the
#'   count part, or both parts if the fit's own formula has one part.
#' @param ... Named arguments to change.
#' @param evaluate A flag: fit the updated call, or return it?
#'
#' @return A fit, or a call.
#' @examples
#' fit <- zip(deaths ~ sanitation + malnutrition | poverty, data = diphtheria)
#' update(fit, . ~ . - sanitation | 1, link = "probit")
#' @export
update.tallyfit <- function(object, formula., ..., evaluate = TRUE) {
  call <- object$call
  call$formula <- `attributes<-`(object$formula, NULL)
  if (!missing(formula.)) call$formula <- updated_formula(object, formula.)
  changes <- match.call(expand.dots = FALSE)$...
  if (length(changes) > 0L && !all(nzchar(names(changes) %||% ""))) {
    abort_input("Every argument to change must be named.")
  }
  for (name in names(changes)) call[[name]] <- changes[[name]]
  if (!check_flag(evaluate)) return(call)
  env <- with_constants(object, parent.frame())
  lost <- !"data" %in% names(changes) && !sees_data(object, env)
  run <- if (lost) on_own_data(object, call, names(changes)) else call
  if (is.name(run[[1L]])) run[[1L]] <- call("::", quote(tallyfit), run[[1L]])
  fit <- with_input_errors(
    eval(run, env),
    "The fit's call cannot be evaluated here, unless `update()` is given what it lacks"
  )
  fit$call <- if (lost) call else `[[<-`(fit$call, 1L, call[[1L]])
  fit
}

# The caller's environment, with the fit's own constants and functions where it has none.
with_constants <- function(fit, env) {
  kept <- as.list(environment(fit$formula))
  kept <- kept[!vapply(names(kept), exists, NA, envir = env)]
  if (length(kept) == 0L) env else list2env(kept, parent = env)
}

sees_data <- function(fit, env) {
  # Evaluating a call twice could draw other rows, so only names are looked into.
  source <- fit$call[["data"]]
  if (is.call(source)) return(all(vapply(utils::head(all.vars(source), 1L), exists, NA, env)))
  y <- tryCatch(
    eval(fit$formula[[2L]], plain_data(eval(source, env)), env), error = function(e) NULL
  )
  if (!is.numeric(y) && !is.logical(y)) return(FALSE)
  if (is.name(source) && !(NROW(y) == fit$rows_given && gives_response(fit, eval(source, env)))) {
    warn(
      "input", "`", source, "` no longer holds the data that were fitted, and the update uses ",
      "what it holds now. To choose the data, give `data`."
    )
  }
  TRUE
}

# The call, on the fit's own copy of its rows.
on_own_data <- function(fit, call, changed) {
  call$data <- fitted_table(fit)
  if (!"subset" %in% changed) call$subset <- NULL
  if (!"weights" %in% changed) call$weights <- fit$model[["(weights)"]]
  if (inherits(fit, "tallyfit_stkalman")) call$distance <- call$distance %||% fit$distance
  index <- index_names(fit)
  for (name in setdiff(names(index), changed)) call[[name]] <- index[[name]]
  call
}

# A bare call, so that it finds its variables wherever the updated fit is evaluated.
updated_formula <- function(fit, changes) {
  changes <- with_input_errors(as.formula(changes), "`formula.` is not a formula")
  old <- fit$formula
  if (is_two_part(fit) && fit$shared_formula && is_call_to(changes[[length(changes)]], "|")) {
    labels <- attr(fit$parts$zero, "term.labels")
    zero <- reformulate(c(labels, "1"), intercept = attr(fit$parts$zero, "intercept") == 1L)
    old[[3L]] <- call("|", old[[3L]], zero[[2L]])
  }
  new <- formula(update(Formula(old), changes))
  attributes(new) <- NULL
  new
}
