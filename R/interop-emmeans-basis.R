# The estimates, covariance and design from which emmeans makes its means. `target` is from
# emmeans_target(), with whether it is `marginal` over the random effects, and a user's `offset`.

emmeans_basis <- function(fit, frame, target) {
  # A hurdle's zero part is for a positive count. Only a symmetric link turns that into the chance
  # of a zero by a change of sign.
  negated <- target$quantity == "zi" && !has_structural_zeros(fit)
  symmetric <- !zero_link(fit) %in% c("log", "cloglog")
  nonlinear <- (negated && !symmetric) || (target$marginal && target$part == "zero")
  if (!target$linear || nonlinear) return(prediction_basis(fit, frame, target))
  basis <- linear_basis(fit, frame, target)
  sign <- if (negated) -1 else quantity_sign(fit, target$quantity)
  basis$bhat <- sign * basis$bhat
  basis
}

# glmmTMB's dispersion is the reciprocal of ours for its family nbinom2.
quantity_sign <- function(fit, quantity) {
  if (quantity == "disp" && distribution_of(fit)$elsewhere == "nbinom2") -1 else 1
}

# A part's own design and coefficients. emmeans adds a user's offset, or else the count part's.
linear_basis <- function(fit, frame, target) {
  part <- target$part
  own <- which(fit$parameters$part == part)
  x <- part_matrix(fit, part, frame)
  aliased <- if (anyNA(part_values(fit, part))) aliased_directions(informative_matrix(fit, part))
  # The directions that the data do not determine, as columns.
  unknown <- cbind(aliased, fit$flat[own, , drop = FALSE])
  unknown <- unknown[, colSums(unknown^2) > flat_tolerance, drop = FALSE]
  offset <- if (part != "count" && is.null(target$offset)) part_offset(fit, part, frame)
  # emmeans needs at least one column, even for a part without coefficients.
  if (length(own) == 0L) offset <- offset %||% numeric(nrow(frame))
  if (target$marginal) {
    shift <- marginal_shift(fit, frame)
    own <- c(own, which(fit$parameters$part == "random"))
    x <- cbind(x, shift$slopes)
    unknown <- rbind(unknown, matrix(0, ncol(shift$slopes), ncol(unknown)))
    offset <- shift$constant
  }
  beta <- unname(all_parameters(fit)[own])
  estimated <- own[!is.na(beta)]
  covariance <- fit$covariance[estimated, estimated, drop = FALSE]
  if (!is.null(offset)) {
    # One more column, whose coefficient is known to be 1.
    x <- cbind(x, offset)
    beta <- c(beta, 1)
    covariance <- block_diagonal(covariance, matrix(0))
    unknown <- rbind(unknown, numeric(ncol(unknown)))
  }
  link <- if (part == "zero") zero_link(fit) else "log"
  list(
    X = x, bhat = beta, V = covariance,
    nbasis = if (ncol(unknown) > 0L) qr.Q(qr(unknown)) else matrix(NA),
    misc = link_settings(link, part)
  )
}

# Averaging over the effects adds half their variance to the log of the count part's mean. This is
# its tangent, in the standard deviations and correlations.
marginal_shift <- function(fit, frame) {
  uses <- effect_uses(fit, frame, kept = FALSE)
  rows <- list(names = rownames(frame), variance = prior_variances(fit, uses))
  shift <- function(rows) (rows$variance$count %||% numeric(nrow(frame))) / 2
  slopes <- do.call(cbind, variance_gradient(fit, rows, shift, uses)$x)
  list(slopes = slopes, constant = shift(rows) - c(slopes %*% part_values(fit, "random")))
}

link_settings <- function(link, part) {
  label <- if (link == "log") "rate" else "prob"
  if (part == "dispersion") label <- "response"
  list(offset.mult = as.double(part == "count"), tran = link, inv.lbl = label)
}

# The predictions themselves, or their logits, with their covariance by the delta method.
prediction_basis <- function(fit, frame, target) {
  offset <- target$offset
  if (!is.null(offset)) offset <- check_number(offset)
  type <- prediction_type(fit, target)
  rows <- frame_predictors(fit, frame)
  if (!is.null(offset)) {
    values <- part_values(fit, target$part)
    offsets <- rep(offset, nrow(frame))
    rows$eta[[target$part]] <- linear_predictor(rows$x[[target$part]], values, offsets, nrow(frame))
  }
  predictions <- grid_predictions(fit, frame, rows, type, target)
  of_one_part <- type %in% c("count", "structural_zero", "dispersion")
  parts <- if (of_one_part) target$part else mean_parts(fit)
  unknown <- c(
    depends_on_flat(fit, predictions$gradient),
    unlist(lapply(parts, aliased_rows, fit = fit, frame = frame))
  )
  gradient <- scaled_matrix(predictions$gradient)
  identity <- diag(nrow(frame))
  list(
    # emmeans adds a user's offset on any scale, but these values have it already.
    X = identity, bhat = unname(predictions$value) - offset %||% 0,
    V = gradient %*% fit$covariance %*% t(gradient),
    nbasis = if (length(unknown) > 0L) identity[, unique(unknown), drop = FALSE] else matrix(NA),
    misc = if (target$linear) link_settings("logit", "zero") else list(offset.mult = 0)
  )
}

# The `type` of predict() for a target, or "positive" for the mean of a hurdle's positive counts.
prediction_type <- function(fit, target) {
  if (target$quantity == "zero" && target$linear && !has_structural_zeros(fit)) {
    abort_input("With `marginal = TRUE`, a hurdle's zero part needs `component = \"zi\"`.")
  }
  switch(target$quantity,
    prob0 = "prob_zero",
    zi = zero_chance(fit),
    disp = "dispersion",
    cmean = if (truncates_counts(fit)) "positive" else "count",
    check_regression_type(fit, target$quantity)
  )
}

# The `value` of the prediction for each of the `rows`, and the scaled rows of its `gradient`.
grid_predictions <- function(fit, frame, rows, type, target) {
  linked <- function(rows) {
    if (type != "positive") {
      return(quantity_sign(fit, target$quantity) * linked_prediction(fit, rows, type))
    }
    log_mean <- linked_prediction(fit, rows, "response")
    if (excludes_zeros(fit)) return(log_mean)
    log_mean - plogis(-linked_prediction(fit, rows, "prob_zero"), log.p = TRUE)
  }
  if (target$marginal) {
    uses <- effect_uses(fit, frame, kept = FALSE)
    rows$variance <- prior_variances(fit, uses)
  }
  gradient <- predictor_gradient(fit, rows, linked)
  if (target$marginal) gradient$random <- variance_gradient(fit, rows, linked, uses)
  scale <- if (target$linear) identity_scale else type_scale(type)
  slope <- scale$slope(linked(rows))
  for (part in names(gradient)) gradient[[part]]$scale <- slope * gradient[[part]]$scale
  list(value = scale$inverse(linked(rows)), gradient = gradient)
}
