#' Refit with changes
#'
#' Evaluates the fit's call again, changed, where `update()` is called. If what the call names
#' has changed since, that is a warning. If the data cannot be found, the fit's own copy of its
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
  object <- up_to_date(object)
  call <- object$call
  call$formula <- bare_call(object$formula)
  if (!missing(formula.)) call$formula <- updated_formula(object, formula.)
  changes <- match.call(expand.dots = FALSE)$...
  if (length(changes) > 0L && !all(nzchar(names(changes) %||% ""))) {
    abort_input("Every argument to change must be named.")
  }
  for (name in names(changes)) {
    if (name %in% names(call) || !is.null(changes[[name]])) call[[name]] <- changes[[name]]
  }
  if (!check_flag(evaluate)) return(call)
  run_update(object, call, names(changes), parent.frame())
}

# A formula without its class and environment, so that it finds its variables wherever the call that
# holds it is evaluated.
bare_call <- function(formula) {
  attributes(formula) <- NULL
  formula
}

# Evaluates the updated `call` in `env`, or failing that on the `old` fit's own rows. `changed`
# names the arguments that the user gave.
run_update <- function(old, call, changed, env) {
  env <- with_constants(old, env)
  runnable <- if ("data" %in% changed) call else with_visible_data(old, call, env)
  data_lost <- is.null(runnable)
  if (data_lost) runnable <- on_own_data(old, call, changed)
  if (is.name(runnable[[1L]])) runnable[[1L]] <- call("::", quote(tallyfit), runnable[[1L]])

  context <- "The fit's call cannot be evaluated here, unless `update()` is given what it lacks"
  fit <- with_input_errors(eval(runnable, env), context)
  fit$call <- plain_call(call, deparse1(call[[1L]]))
  if (data_lost) fit <- with_lost_fields(fit, old, changed)
  if (!any(c("data", "subset") %in% changed) && !same_values(old, fit, changed)) {
    warn_of_new_values(data_lost)
  }
  fit
}

# The new `fit` with what the `old` one knew of its data, beyond its own copy of the rows.
with_lost_fields <- function(fit, old, changed) {
  if (is.null(fit$na.action) && !"subset" %in% changed) fit$na.action <- old$na.action
  if (!"neighbours" %in% changed) fit$outlines <- old$outlines
  fit
}

warn_of_new_values <- function(data_lost) {
  cause <- if (data_lost) {
    "The data cannot be found, and the terms take other values on the fit's own rows alone. "
  } else {
    "The data, or other variables in the call, no longer hold the values that were fitted. "
  }
  warn("input", cause, "The update uses the new values. To choose the data, give `data`.")
}

# Whether two fits had as many rows to choose from, and agree on the columns and rows they share.
same_values <- function(a, b, changed) {
  size <- nrow(a$model) + length(a$na.action)
  if (size != nrow(b$model) + length(b$na.action)) return(FALSE)
  kept_a <- setdiff(seq_len(size), a$na.action)
  kept_b <- setdiff(seq_len(size), b$na.action)
  # A row without exposure may have lost its count or its weight.
  shared <- intersect(kept_a[!unexposed_rows(a)], kept_b[!unexposed_rows(b)])
  columns <- setdiff(intersect(names(a$model), names(b$model)), paste0("(", changed, ")"))
  shared_values <- function(fit, kept) {
    lapply(frame_rows(fit$model[columns], match(shared, kept)), as.vector)
  }
  isTRUE(all.equal(shared_values(a, kept_a), shared_values(b, kept_b)))
}

# The caller's environment, with the fit's own constants and functions where it has none.
with_constants <- function(fit, env) {
  kept <- as.list(environment(fit$formula))
  kept <- kept[!vapply(names(kept), exists, NA, envir = env)]
  if (length(kept) == 0L) env else list2env(kept, parent = env)
}

# The call with its data evaluated; NULL if they, or the response, cannot be found from `env`.
with_visible_data <- function(fit, call, env) {
  tryCatch({
    data <- eval(call[["data"]], env)
    y <- eval(fit$formula[[2L]], plain_data(data), env)
    if (!is.null(data)) call$data <- data
    if (is.numeric(y) || is.logical(y)) call
  }, error = function(e) NULL)
}

# The call, on the fit's own copy of its rows.
on_own_data <- function(fit, call, changed) {
  call$data <- fitted_table(fit)
  if (!"subset" %in% changed) call$subset <- NULL
  if (!"weights" %in% changed) call$weights <- fit$model[["(weights)"]]
  if (in_space(fit)) call$distance <- call$distance %||% fit$distance
  if (!is.null(fit$neighbours) && !"neighbours" %in% changed) {
    call$neighbours <- fitted_neighbours(fit)
  }
  index <- index_names(fit)
  for (name in setdiff(names(index), changed)) call[[name]] <- index[[name]]
  call
}

# R's update() pastes the terms' labels, which loses the parentheses of one such as `(x > 0)`. So
# those go through it as names, and so do offsets that are taken away, which it would keep.
update_sides <- function(old, changes) {
  hidden <- list()
  removed <- removed_offsets(changes[[2L]])
  hide <- function(x) {
    wrapped <- is_call_to(x, "(") && needs_parentheses(x[[2L]]) && !is_bar(x[[2L]])
    if (wrapped || deparse1(x) %in% removed) {
      hidden[[deparse1(x)]] <<- x
      return(as.name(deparse1(x)))
    }
    if (!is_formula_operator(x) && !is_bar(x)) return(x)
    as.call(c(x[[1L]], lapply(as.list(x)[-1L], hide)))
  }
  old[[3L]] <- hide(old[[3L]])
  changes[[2L]] <- hide(changes[[2L]])
  new <- formula(update(Formula(old), changes))
  with_rhs(new, do.call(substitute, list(new[[3L]], hidden)))
}

# The offsets that a right-hand side takes away, as text.
removed_offsets <- function(x) {
  if (!is_formula_operator(x) && !is_bar(x)) return(NULL)
  last <- x[[length(x)]]
  own <- if (is_call_to(x, "-") && is_call_to(last, "offset")) deparse1(last)
  c(own, unlist(lapply(as.list(x)[-1L], removed_offsets)))
}

# The fit's formula with the user's `changes`, as a bare call.
updated_formula <- function(fit, changes) {
  changes <- with_input_errors(as.formula(changes), "`formula.` is not a formula")
  warn_unremoved_terms(fit, changes)
  response <- quote(.)
  if (length(changes) == 3L) {
    response <- changes[[2L]]
    changes <- changes[-2L]
  }
  old <- fit$formula
  if (has_zero_part(fit)) {
    changes[[2L]] <- unwrap_parts(changes[[2L]], fit$model, environment(changes), FALSE)
    if (fit$shared_formula && is_call_to(changes[[2L]], "|")) {
      zero <- with_effect_terms_of(sum_of_terms(fit$parts$zero), old[[3L]])
      old[[3L]] <- call("|", old[[3L]], zero)
    }
  }
  # Formula would read a response such as `a * b` as several.
  old[[2L]] <- quote(y)
  new <- update_sides(old, changes)
  new[[2L]] <- do.call(substitute, list(response, list(. = fit$formula[[2L]])))
  # Alone, a bar in parentheses would pass for two parts.
  if (is_call_to(new[[3L]], "(") && has_random_effects(fit)) new[[3L]] <- call("+", 1, new[[3L]])
  bare_call(new)
}
