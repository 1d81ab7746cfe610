# The data behind a fit: the user's, where they can still be found, or the fit's own copy.

# The data that the fit's call names, if some running function can still see them and they give the
# fit's response; otherwise NULL. Other packages look for them in the formula's environment.
find_original_data <- function(fit) {
  name <- fit$call$data
  if (!is.name(name)) return(NULL)
  for (env in c(rev(sys.frames()), globalenv())) {
    # Asking for a function's own argument could force it, or recurse.
    if (as.character(name) %in% c("data", "x", "object") && !identical(env, globalenv())) next
    data <- tryCatch(get0(as.character(name), env, mode = "list"), error = function(e) NULL)
    if (is.data.frame(data) && gives_response(fit, data)) return(data)
  }
}

# Whether `data` has the fit's rows, with the response that was fitted.
gives_response <- function(fit, data) {
  data <- plain_data(data)
  rows <- match(rownames(fit$model), rownames(data))
  y <- tryCatch(eval(fit$formula[[2L]], data, environment(fit$formula)), error = function(e) NULL)
  (is.numeric(y) || is.logical(y)) && isTRUE(all.equal(as.double(y[rows]), response(fit)))
}

# The fitted rows of the user's data, with all its columns; NULL if it cannot be found.
original_rows <- function(fit) {
  data <- find_original_data(fit)
  if (!is.null(data)) data[match(rownames(fit$model), rownames(data)), , drop = FALSE]
}

# The untransformed variables of the rows that were fitted.
fitted_variables <- function(fit) {
  used <- all.vars(call("(", fit$formula, fit$terms, fit$call$offset))
  plain <- intersect(names(fit$model), used)
  new_table(c(fit$model[plain], fit$variables), seq_len(nrow(fit$model)))
}

# The variables that the formula itself makes into factors, as in `factor(k)`.
factored_variables <- function(fit) {
  calls <- Filter(function(x) is_factor_call(x) && is.name(x[[2L]]), term_variables(fit$terms))
  vapply(calls, function(x) as.character(x[[2L]]), "")
}

# The names of the columns that say when and where each row is.
index_names <- function(fit) {
  if (!in_time(fit)) return(list())
  if (!in_space(fit)) return(list(time = deparse1(fit$time %||% quote(.time))))
  names <- lapply(fit$index[c("site", "time")], deparse1)
  names$coords <- colnames(fit$places)
  names
}

# `table`, which has the rows that were fitted, with those columns in front.
with_index_columns <- function(fit, table) {
  if (!in_time(fit)) return(table)
  columns <- list(axis_times(fit$axis, fit$position))
  if (in_space(fit)) {
    at <- unname(fit$places)[fit$site, , drop = FALSE]
    columns <- c(list(fit$sites[fit$site]), columns, unname(as.data.frame(at)))
  }
  names(columns) <- unlist(index_names(fit))
  added <- setdiff(names(columns), names(table))
  table[added] <- columns[added]
  table[union(names(columns), names(table))]
}

# A table that the fit's call could be run on again, from the fit's own copy.
fitted_table <- function(fit) {
  table <- with_index_columns(fit, fitted_variables(fit))
  rownames(table) <- attr(fit$model, "row.names")
  table
}
