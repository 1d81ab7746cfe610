# What the methods for other packages' generics share.

# Another package's default method, which it does not export.
default_method <- function(generic, package) {
  utils::getS3method(generic, "default", envir = asNamespace(package))
}

# Refuses any value of the argument `x` but NULL and those that are `offered`.
check_offered <- function(x, offered, advice, name = deparse1(substitute(x))) {
  if (is.null(x) || is.atomic(x) && length(x) == 1L && x %in% offered) return(invisible())
  abort_input("`", name, "` cannot be ", describe_value(x), " for a tallyfit model. ", advice)
}

# easystats's names for intervals and tests by the normal approximation.
wald_methods <- c("wald", "normal")

check_fixed_effects <- function(effects) {
  check_offered(
    effects, c("fixed", "all"),
    "For random effects, use `tidy(fit, effects = \"ran_vals\")` or `effects = \"ran_pars\"`."
  )
}

# Whether likelihood_rows() can read a model.
has_known_rows <- function(model) is_fit(model) || inherits(model, c("lm", "zeroinfl", "hurdle"))

# A regression without its rows of no exposure. They say nothing, and their offsets are infinite.
with_exposed_rows <- function(fit) {
  unexposed <- unexposed_rows(fit)
  if (any(unexposed)) with_rows(fit, which(!unexposed)) else fit
}
