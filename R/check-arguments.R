# Checks of single arguments. Each returns the value in the form that the code expects.

abort_argument <- function(name, needed, value) {
  abort_input("`", name, "` must be ", needed, ", not ", describe_value(value), ".")
}

# Other packages' names for what is not offered here, and so no abbreviations of anything that is.
foreign_choices <- "log"

# As match.arg(): the choices are the default of the caller's argument, unless given.
check_choice <- function(x, choices = NULL, name = as.character(substitute(x))) {
  force(name)
  if (is.null(choices)) choices <- eval(formals(sys.function(sys.parent()))[[name]])
  # A wrapper may pass on the choices as they were before more were added.
  if (length(x) > 1L && identical(x, choices[seq_along(x)])) return(choices[1L])
  found <- match_choice(x, choices)
  if (is.na(found)) abort_argument(name, paste("one of", quoted(choices, 12L)), x)
  choices[found]
}

# The position of the choice that `x` is, or abbreviates; NA if there is none.
match_choice <- function(x, choices) {
  if (!is.character(x) || length(x) != 1L || x %in% foreign_choices) return(NA)
  exact <- match(x, choices)
  if (!is.na(exact)) return(exact)
  # A choice that only lengthens another, as "negbin1" does, has no abbreviation.
  stems <- which(!choices %in% paste0(choices, "1"))
  stems[pmatch(x, choices[stems])]
}

is_finite_numeric <- function(x, size = length(x)) {
  is.numeric(x) && length(x) == size && all(is.finite(x))
}

is_whole <- function(x, lower, size = length(x)) {
  is_finite_numeric(x, size) && all(x == round(x) & x >= lower & x <= .Machine$integer.max)
}

check_whole <- function(x, lower = 1L, size = 1L, name = deparse1(substitute(x))) {
  if (missing(x)) abort_input("`", name, "` is missing, with no default.")
  if (!is_whole(x, lower, size)) {
    needed <- if (size == 1L) "a whole number" else paste(size, "whole numbers")
    abort_argument(name, paste(needed, "of at least", lower), x)
  }
  as.integer(x)
}

check_number <- function(x, above = -Inf, below = Inf, name = deparse1(substitute(x))) {
  if (!is_finite_numeric(x, 1L) || x <= above || x >= below) {
    limits <- c(
      if (above > -Inf) paste(" above", above),
      if (below < Inf) paste(" below", below)
    )
    abort_argument(name, paste0("a number", paste(limits, collapse = " and")), x)
  }
  as.double(x)
}

check_level <- function(level, name = "level") check_number(level, 0, 1, name)

check_flag <- function(x, name = deparse1(substitute(x))) {
  if (!isTRUE(x) && !isFALSE(x)) abort_argument(name, "TRUE or FALSE", x)
  x
}

# Refuses whatever landed in the caller's `...`, apart from the names in `harmless`: those that
# other packages pass to any model, and that could change nothing here. Methods that are passed
# whatever a user gave another package have `lenient = TRUE`, which refuses only what looks like a
# misspelling.
check_dots <- function(harmless = NULL, lenient = FALSE, env = parent.frame(),
                       caller = sys.function(sys.parent())) {
  if (eval(quote(...length()), env) == 0L) return(invisible())
  given <- names(eval(quote(substitute(list(...))), env))[-1L] %||% ""
  given <- given[!given %in% harmless]
  if (length(given) == 0L) return(invisible())
  known <- setdiff(names(formals(caller)), "...")
  meant <- likely_meant(given, known)
  if (lenient && all(is.na(meant))) return(invisible())
  check_foreign_arguments(given, known)
  # The message is about the first misspelling, or else the first argument.
  first <- which.max(!is.na(meant))
  if (!nzchar(given[first])) abort_input("There is an unnamed argument too many.")
  advice <- if (is.na(meant[first])) {
    paste0("The arguments are ", backticked(known, 20L), ".")
  } else {
    paste0("Did you mean `", meant[first], "`?")
  }
  abort_input("Unknown argument `", given[first], "`. ", advice)
}

# For each of the names `given`, the one `known` that it looks like a misspelling of, or NA. That
# allows one edit for every three letters, and at most two.
likely_meant <- function(given, known) {
  edits <- utils::adist(given, known, ignore.case = TRUE)
  close <- apply(edits, 1L, min) <= pmin(2L, nchar(given) %/% 3L)
  nearest <- known[apply(edits, 1L, which.min)]
  ifelse(close, nearest, NA)
}

# Other packages' arguments for fitting a model, and how the same is said here.
foreign_arguments <- c(
  family = "Name the distribution as `dist`, such as `dist = \"negbin\"`.",
  ziformula = "Write the zero part after a bar: `zip(y ~ x | z)`, or `hurdle(y ~ x | z)`.",
  dispformula = "In a regression, write `dispersion = ~ z`.",
  xreg = "Write covariates in the formula, as in `y ~ x1 + x2`, and their future in `newdata`.",
  newxreg = "Give the covariates' future as a data frame, in `newdata`."
)

check_foreign_arguments <- function(given, known) {
  name <- intersect(given, names(foreign_arguments))[1L]
  if (is.na(name) || !any(c("formula", "newdata") %in% known)) return(invisible())
  advice <- foreign_arguments[[name]]
  if (name == "family") {
    if (!any(c("dist", "innovation") %in% known)) return(invisible())
    if ("innovation" %in% known) advice <- gsub("`dist", "`innovation", advice)
  }
  abort_input("There is no argument `", name, "`. ", advice)
}

# Fills `defaults` from the user's `control` list. glm.control()'s `epsilon` is read as `tol`.
check_control <- function(control, defaults) {
  if (length(control) == 0L) return(defaults)
  if (!is.list(control) || is.null(names(control))) {
    abort_argument("control", "a named list", control)
  }
  names(control)[names(control) == "epsilon"] <- "tol"
  if (isFALSE(control$trace)) control$trace <- NULL
  unknown <- setdiff(names(control), names(defaults))
  if (length(unknown) > 0L) {
    abort_input(
      "`control` has no setting ", backticked(unknown), ". Use ", backticked(names(defaults)), "."
    )
  }
  defaults[names(control)] <- control
  list(
    maxit = check_whole(defaults$maxit, 0L, name = "control$maxit"),
    tol = check_number(defaults$tol, 0, name = "control$tol")
  )
}

# A user's starting values for the parameters with these `names`, by name if they have them all.
check_start <- function(start, names) {
  if (!is_finite_numeric(start, length(names))) {
    needed <- paste0(length(names), " finite numbers, for ", backticked(names))
    abort_argument("start", needed, start)
  }
  if (setequal(names(start), names) && !anyDuplicated(names)) start <- start[names]
  as.double(start)
}

# The names of the arguments that are TRUE, as in `names_where(seed = !is.null(seed))`.
names_where <- function(...) names(which(c(...)))

# Warns that the arguments with these `names` were given, but have no effect `when` it says. It is
# no error, as such calls have always run.
warn_unused <- function(names, when) {
  if (length(names) == 0L) return(invisible())
  warn("input", backticked(names), " ", has_or_have(names), " no effect ", when, ".")
}

# Refuses, before it is made, an array that would be too large. `what` names the arguments or
# columns that give it its `cells`.
check_cells <- function(cells, what, advice = NULL, most = 1e8) {
  if (cells <= most) return(invisible())
  limit <- sub("e\\+?0?", "e", format(most, scientific = TRUE))
  problem <- paste0(what, " would take ", big_number(cells), " cells, over the limit of ", limit)
  abort(c("limit", "input"), problem, ".", if (!is.null(advice)) " ", advice)
}

# `x`, unless some of it is over the limit `most`.
check_size <- function(x, name, most) {
  if (all(x <= most)) return(x)
  abort(
    c("limit", "input"), "`", name, "` is ", big_number(max(x)), ", over the limit of ",
    big_number(most), "."
  )
}
