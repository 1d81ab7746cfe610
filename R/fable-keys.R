# Keeping one series' trouble from the others of a fable table, and saying which series it is.

# Evaluates `code` for the `model` of one series. Its warnings name the series. If it fails, that is
# a warning too, and the value is `otherwise`.
for_one_series <- function(model, code, otherwise) {
  name_the_series <- function(w) {
    w$message <- paste0("For ", series_label(model), ": ", conditionMessage(w))
    warning(w)
    invokeRestart("muffleWarning")
  }
  # A warning that the caller has turned into an error is not the series' failure.
  failed <- function(e) {
    if (getOption("warn") >= 2L) stop(e)
    warn(
      c("failure", "forecast"), "The forecast for ", series_label(model), " failed, and is NA. ",
      conditionMessage(e)
    )
    otherwise
  }
  tryCatch(withCallingHandlers(code, tallyfit_warning = name_the_series), error = failed)
}

# The model and its key. Where that is not to be had, as on a worker, its last counts tell it.
series_label <- function(model) {
  fit <- model$fit
  last <- toString(utils::tail(response(fit), 4L))
  series <- series_key(model) %||% paste0(backticked(response_name(fit)), " (ending ", last, ")")
  paste(model_sum.tallyfit_fable(model), "of", series)
}

# fabletools takes the key off the data that it gives a model. It is in the table of models, in the
# call of fabletools' that is going through them.
series_key <- function(model) {
  for (frame in rev(sys.frames())) {
    in_fabletools <- identical(parent.env(frame), asNamespace("fabletools"))
    # There, `kv` has the names of the keys.
    if (!in_fabletools || is.null(frame$kv)) next
    table <- frame[["object"]] %||% frame[["x"]]
    if (is.data.frame(table)) return(key_label(table, frame$kv, model))
  }
  NULL
}

# The values of the `keys` in the rows of a `table` that hold the `model`; NULL if there are none.
key_label <- function(table, keys, model) {
  keys <- intersect(setdiff(keys, ".model"), names(table))
  rows <- rows_of_model(table, setdiff(names(table), keys), model)
  if (length(keys) == 0L || length(rows) == 0L) return(NULL)
  by_key <- lapply(keys, function(key) paste(key, "=", trimws(format(table[[key]][rows]))))
  # Series with the same data have the same model, so that it can be any of several.
  labels <- unique(do.call(paste, c(by_key, sep = ", ")))
  if (length(labels) > 3L) labels <- c(labels[1:3], "others")
  paste(labels, collapse = " or ")
}

# The rows of a table in which one of the `columns` holds the `model`.
rows_of_model <- function(table, columns, model) {
  is_it <- function(cell) inherits(cell, "mdl_ts") && identical(.subset2(cell, "fit"), model)
  found <- lapply(Filter(is.list, .subset(table, columns)), function(cells) {
    which(vapply(unclass(cells), is_it, NA))
  })
  unique(unlist(found))
}
