# Saved fits. Every exported function and method passes its fit through up_to_date(), itself or by
# check_fit(), so that no other code meets an older layout.

format_version <- 3L

up_to_date <- function(fit) {
  version <- .subset2(fit, "format_version")
  if (identical(version, format_version)) return(fit)
  if (!is_whole(version, 1L, 1L)) {
    abort(c("version", "input"), "The fit has no `format_version`, so it is damaged. Fit it again.")
  }
  if (version > format_version) {
    abort(
      c("version", "input"), "The fit has `format_version` ", version, ", from a later tallyfit; ",
      "this one reads versions up to ", format_version, ". Update the package."
    )
  }
  for (migrate in migrations[seq_along(migrations) >= version]) fit <- migrate(fit)
  fit$format_version <- format_version
  fit
}

# Version 2 adds `parameters` and `zeros`. Version 1 said the same through its classes and names.
from_version_1 <- function(fit) {
  name <- as.character(names(c(fit$coefficients, fit$nuisance)))
  nuisance <- seq_along(name) > length(fit$coefficients)
  logged <- nuisance & endsWith(name, "log(dispersion)")
  part <- c(fit$component, sub("log\\((.*)\\)", "\\1", name[nuisance]))
  part[nuisance & !logged] <- "variance"
  term <- if (length(fit$parts) == 2L) sub("^(count|zero)_", "", name) else name
  term[nuisance] <- ifelse(logged, "(Intercept)", sub("\\[.*", "", name))[nuisance]
  positive <- nuisance & grepl("^(sigma2_|theta$|Sigma_eta(\\[(\\d+),\\3\\])?$)", name)
  rate <- inherits(fit, "tallyfit_inar") & part == "count" & !has_covariates(fit)
  scale <- ifelse(part %in% c("count", "zero") & !rate, "link", "plain")
  scale[logged] <- "log"
  scale[positive] <- "positive"
  table <- new_parameters(
    part, term, name, as.character(scale), c(-Inf, 0)[1L + (positive | rate | part == "alpha")],
    c(Inf, 1)[1L + (part == "alpha")], nuisance
  )
  fit$parameters <- list2DF(c(table, list(unbounded = name %in% fit$unbounded)))
  fit$zeros <- switch(class(fit)[1L],
    tallyfit_zip = "inflated", tallyfit_hurdle = "hurdle", "plain"
  )
  if (has_states(fit)) fit$df <- fit$df + loading_parameters(fit)
  if (in_time(fit)) fit["step"] <- list(NULL)
  # Only a ts gave a series without `time` other numbers than those of its rows.
  numbered <- is_series(fit) && is.null(fit$time) && fit$axis$unit == "number"
  if (numbered && (fit$axis$step != 1 || axis_times(fit$axis, fit$position[1L]) != 1)) {
    fit$from_ts <- TRUE
  }
  if (has_lags(fit)) gaps_from_version_1(fit) else fit
}

# Version 1 filled a GARMA model's gaps with their predictions. Its estimates stay, with a note.
gaps_from_version_1 <- function(fit) {
  fit["gap_sum"] <- list(NULL)
  if (length(c(fit$ar_lags, fit$ma_lags)) == 0L || !anyNA(feedback_series(fit)$y)) return(fit)
  fit$notes <- c(fit$notes, new_note(
    "outdated", "This fit was saved by tallyfit 0.1.0, whose GARMA estimates are biased by gaps. ",
    "`update()` fits it again with the missing counts summed out."
  ))
  fit
}

# Version 3 damps INGARCH's feedback, and anchors the islands of a map. Earlier fits keep the model
# that they were estimated under.
from_version_2 <- function(fit) {
  switch(class(fit)[1L],
    tallyfit_ingarch = ingarch_from_version_2(fit),
    tallyfit_stkalman_count = latent_from_version_2(fit),
    fit
  )
}

# The i-th takes a fit from version i to the next.
migrations <- list(from_version_1, from_version_2)
