# A new variable or column, with the type, units and levels of the one that was fitted.

# Dates, date-times and durations count in different units, so a new one takes the class of the old.
match_time_class <- function(new, old, name) {
  if (inherits(old, "POSIXct") && inherits(new, "Date")) {
    return(as.POSIXct(format(new), tz = attr(old, "tzone")[1L] %||% ""))
  }
  if (inherits(old, "POSIXct") && inherits(new, "POSIXt")) {
    new <- as.POSIXct(new)
    attr(new, "tzone") <- attr(old, "tzone")
    return(new)
  }
  if (inherits(old, "Date") && inherits(new, "POSIXt")) return(as.Date(as.POSIXlt(new)))
  if (inherits(old, "difftime") && inherits(new, "difftime")) {
    units(new) <- units(old)
    return(new)
  }
  if (!identical(time_class(new), time_class(old)) && !all(is.na(new))) {
    abort_other_type(new, old, name)
  }
  new
}

# NA for what is no time.
time_class <- function(x) {
  intersect(c(wrapped_classes, "Date", "POSIXct", "yearmon", "yearqtr"), class(x))[1L]
}

abort_other_type <- function(new, old, name) {
  abort_input(
    "`", name, "` is ", class(new)[1L], " in `newdata`, but was ", class(old)[1L], " in the fit."
  )
}

# A variable that a term computes with, stored as it was in the fit. As text, "10" is below "5", and
# as a factor, a number is its level's place.
match_variable <- function(new, old, name) {
  if (!is.atomic(new) || !is.null(dim(new)) || all(is.na(new))) return(new)
  if (is.ordered(old)) return(match_column(new, old, name))
  if (is_text(old)) return(bind_ids(old, new, name)[-seq_along(old)])
  if (is_text(new)) new <- read_as(new, old, name)
  if (is.object(old) || is.object(new)) new else stored_as(new, old)
}

# Text, as the numbers or flags that `old` has.
read_as <- function(text, old, name) {
  values <- if (is.logical(old)) as.logical(text) else suppressWarnings(as.numeric(paste(text)))
  if (is.object(old) || anyNA(values[!is.na(text)])) abort_other_type(text, old, name)
  values
}

# Integers and doubles print differently, which paste() and interaction() would carry into labels.
stored_as <- function(new, old) {
  if (is.double(old)) return(as.double(new))
  whole <- is.integer(old) && is_whole(new[!is.na(new)], -.Machine$integer.max)
  if (whole) as.integer(new) else new
}

# A new column, with the type and levels of the one that was fitted.
match_column <- function(new, old, name) {
  if (is.factor(old)) return(match_factor(new, old, name))
  if (is.logical(new) && all(is.na(new)) && !is.logical(old)) return(as.double(new))
  # scale() leaves a matrix of one column.
  if (is_plain_numeric(new) && .MFclass(old) == "nmatrix.1") return(cbind(new, deparse.level = 0L))
  if (.MFclass(new) != .MFclass(old)) abort_other_type(new, old, name)
  new
}

match_factor <- function(new, old, name) {
  levels <- levels(old)
  if (identical(class(new), class(old)) && identical(levels(new), levels)) return(new)
  level <- match_levels(new, old, name)
  unseen <- setdiff(id_labels(new[is.na(level)]), NA)
  if (length(unseen) > 0L) abort_new_levels(name, unseen, levels)
  structure(level, levels = levels, class = c(if (is.ordered(old)) "ordered", "factor"))
}

abort_new_levels <- function(name, new, known) {
  abort_input(
    "`", name, "` has the new level ", quoted(new), " in `newdata`. ",
    "The fit knows ", quoted(known, 8L), "."
  )
}
