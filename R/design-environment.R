# What a fit keeps of the place where it was made.

# An environment with what `expressions` use from the caller's, apart from the data: constants and
# functions. Keeping the caller's own environment would save all of it along with the fit.
slim_environment <- function(expressions, env, columns, rows, depth = 0L) {
  slim <- new.env(parent = globalenv())
  variables <- all.vars(expressions)
  for (name in setdiff(all.names(expressions), c(variables, "~", "+", "|", "-", "*", ":", "("))) {
    value <- get0(name, env, mode = "function")
    if (!is.null(value) && !is_standard_function(value)) {
      slim[[name]] <- slim_function(value, rows, depth)
    }
  }
  for (name in variables[!variables %in% columns]) {
    value <- tryCatch(get0(name, env), error = function(e) NULL)
    if (is.function(value)) value <- slim_function(value, rows, depth)
    if (is_constant(value, rows)) slim[[name]] <- value
  }
  slim
}

is_standard_function <- function(f) {
  is.primitive(f) || environmentName(environment(f)) %in% c("base", "stats")
}

is_constant <- function(value, rows) {
  is.function(value) ||
    (!is.null(value) && !is.environment(value) && NROW(value) != rows &&
      utils::object.size(value) < 1e6)
}

slim_function <- function(f, rows, depth) {
  if (is.primitive(f) || isNamespace(environment(f))) return(f)
  f <- utils::removeSource(f)
  environment(f) <- if (depth < 3L) {
    slim_environment(body(f), environment(f), names(formals(f)), rows, depth + 1L)
  } else {
    globalenv()
  }
  f
}

# A call that holds no function or environment, as one made by do.call() would.
plain_call <- function(call, name) {
  if (!is.language(call[[1L]])) call[[1L]] <- as.name(name)
  for (i in seq_along(call)[-1L]) {
    if (inherits(call[[i]], "formula")) attributes(call[[i]]) <- NULL
  }
  call
}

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

gives_response <- function(fit, data) {
  rows <- match(rownames(fit$model), rownames(data))
  y <- tryCatch(
    eval(fit$formula[[2L]], plain_data(data), environment(fit$formula)), error = function(e) NULL
  )
  is.numeric(y) && isTRUE(all.equal(as.double(y[rows]), response(fit)))
}

original_rows <- function(fit) {
  data <- find_original_data(fit)
  if (!is.null(data)) data[match(rownames(fit$model), rownames(data)), , drop = FALSE]
}
