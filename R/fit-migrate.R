# Saved fits. Every exported function and method passes its fit through up_to_date(), itself or by
# check_fit(), so that no other code meets an older layout.

format_version <- 3L

up_to_date <- function(fit) {
  version <- .subset2(fit, "format_version")
  if (identical(version, format_version)) return(fit)
  check_format_version(version)
  if (version < 2L) fit <- from_version_1(fit)
  if (version < 3L) fit <- from_version_2(fit)
  fit$format_version <- format_version
  fit
}

check_format_version <- function(version) {
  if (!is_whole(version, 1L, 1L)) {
    abort(c("version", "input"), "The fit has no `format_version`, so it is damaged. Fit it again.")
  }
  if (version > format_version) {
    abort(
      c("version", "input"), "The fit has `format_version` ", version, ", from a later tallyfit; ",
      "this one reads versions up to ", format_version, ". Update the package."
    )
  }
}

# Version 2 adds `parameters` and `zeros`. Version 1 said the same through its classes and names.
from_version_1 <- function(fit) {
  fit$parameters <- version_1_parameters(fit)
  fit$zeros <- version_1_zeros[[class(fit)[1L]]] %||% "plain"
  if (in_time(fit)) fit["step"] <- list(NULL)
  if (is_series(fit) && version_1_was_ts(fit)) fit$from_ts <- TRUE
  family_from_version_1(fit)
}

version_1_zeros <- list(tallyfit_zip = "inflated", tallyfit_hurdle = "hurdle")

# The table of parameters, read from their names.
version_1_parameters <- function(fit) {
  name <- as.character(names(c(fit$coefficients, fit$nuisance)))
  nuisance <- seq_along(name) > length(fit$coefficients)
  logged <- nuisance & endsWith(name, "log(dispersion)")
  variance <- nuisance & !logged
  positive <- nuisance & grepl("^(sigma2_|theta$|Sigma_eta(\\[(\\d+),\\3\\])?$)", name)

  part <- c(fit$component, sub("log\\((.*)\\)", "\\1", name[nuisance]))
  part[variance] <- "variance"

  term <- name
  if (length(fit$parts) == 2L) term <- sub("^(count|zero)_", "", name)
  term[logged] <- "(Intercept)"
  term[variance] <- sub("\\[.*", "", name[variance])

  table <- new_parameters(part, term, name, scale = "plain", nuisance = nuisance)
  table$scale[part %in% c("count", "zero")] <- "link"
  table$scale[logged] <- "log"
  table$scale[positive] <- "positive"
  table$lower[positive] <- 0
  table$unbounded <- name %in% fit$unbounded
  list2DF(table)
}

# Only a ts gave a series without `time` other numbers than those of its rows.
version_1_was_ts <- function(fit) {
  if (!is.null(fit$time) || fit$axis$unit != "number") return(FALSE)
  fit$axis$step != 1 || axis_times(fit$axis, fit$position[1L]) != 1
}

# Version 3 corrects the models of two families. Earlier fits keep the model that they were
# estimated under.
from_version_2 <- function(fit) {
  family_from_version_2(add_special_terms(fit))
}

# What a family changes in its own fields, once the shared ones have been brought forward.
family_from_version_1 <- function(fit) UseMethod("family_from_version_1")

#' @export
family_from_version_1.tallyfit <- function(fit) fit

family_from_version_2 <- function(fit) UseMethod("family_from_version_2")

#' @export
family_from_version_2.tallyfit <- function(fit) fit
