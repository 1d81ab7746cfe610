# What DHARMa asks of a model; see ?"tallyfit-others". It takes the rows of the likelihood alone.

dharma_rows <- function(fit) {
  if (any(prior_weights(fit) != 1 & !unexposed_rows(fit))) {
    abort_input(
      "DHARMa cannot take weights. Repeat the rows, or use `residuals(fit, \"quantile\")`."
    )
  }
  which(rownames(fit$model) %in% likelihood_rows(fit)$id)
}

getObservedResponse.tallyfit <- function(object, ...) {
  response(up_to_date(object))[dharma_rows(object)]
}

# DHARMa plots residuals against these, so they must not depend on the row's own response.
getFitted.tallyfit <- function(object, ...) {
  object <- up_to_date(object)
  object$na.action <- NULL
  means <- if (in_time(object)) predictive(object)$mean else predict_typical(object)
  unname(means[dharma_rows(object)])
}

getResiduals.tallyfit <- function(object, ...) {
  object <- up_to_date(object)
  (response(object) - predictive(object)$mean)[dharma_rows(object)]
}

getPearsonResiduals.tallyfit <- function(object, ...) {
  object <- up_to_date(object)
  pearson_residuals(predictive(object), response(object))[dharma_rows(object)]
}

getSimulations.tallyfit <- function(object, nsim = 1, type = c("normal", "refit"), ...,
                                    simulateREs = NULL) { # nolint: object_name_linter.
  object <- up_to_date(object)
  object$na.action <- NULL
  for_refit <- check_choice(type) == "refit"
  arguments <- list(...)
  kind <- dharma_simulation(simulateREs, names(arguments))
  # A refit needs a whole path. Otherwise a model in time is checked one step ahead, unless asked.
  if (in_time(object)) {
    arguments$conditional <- arguments$conditional %||% (!for_refit && kind != "unconditional")
  } else if (kind != "user-specified") {
    re_form <- if (kind == "unconditional") NA else NULL
    arguments["re.form"] <- list(re_form)
  }
  draws <- do.call(simulate, c(list(object, nsim), arguments))
  draws <- draws[dharma_rows(object), , drop = FALSE]
  if (for_refit) draws else as.matrix(draws)
}

# The kind of simulation that DHARMa's `simulateREs` asks for, beside the names of the other
# arguments `given`. Versions without that argument leave the choice to simulate().
dharma_simulation <- function(asked, given) {
  kinds <- c("conditional", "unconditional", "user-specified")
  own <- intersect(given, c("re.form", "conditional"))
  if (length(asked) != 1L && length(own) > 0L) return("user-specified")
  if (is.null(asked) && isNamespaceLoaded("DHARMa")) {
    asked <- eval(formals(DHARMa::getSimulations)$simulateREs)
  }
  kind <- check_choice(asked %||% "user-specified", kinds, "simulateREs")
  if (kind != "user-specified" && length(own) > 0L) {
    abort_input(
      backticked(own), " needs `simulateREs = \"user-specified\"`, not ", quoted(kind), "."
    )
  }
  kind
}

getRefit.tallyfit <- function(object, newresp, ...) {
  object <- up_to_date(object)
  # DHARMa passes the same arguments here as to the simulation.
  check_dots(c("re.form", "conditional"))
  y <- response(object)
  y[dharma_rows(object)] <- newresp
  estimate(with_response(object, y))
}
