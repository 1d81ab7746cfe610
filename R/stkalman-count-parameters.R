# The parameters of the model of counts in space and time, and the forms in which C++ takes it.

# As Hyper in src/latent/model.h, where the root of the dispersion follows them.
hyper_names <- c("sd_time", "ar_time", "sd_site", "sd_field", "ar_field", "shape")

# The effect that each belongs to.
hyper_effects <- c("time", "time", "site", "field", "field", "field")

# The rows of the table for the effects that the fit has.
latent_parameters <- function(fit) {
  on_graph <- !has_coordinates(fit)
  names <- replace(hyper_names, hyper_names == "shape", if (on_graph) "mixing" else "theta")
  shape_scale <- if (on_graph) "share" else "positive"
  kept <- hyper_effects %in% fit$latent
  scale <- c("positive", "correlation", "positive", "positive", "correlation", shape_scale)[kept]
  lower <- ifelse(scale == "correlation", -1L, 0L)
  upper <- ifelse(scale == "positive", Inf, 1)
  new_parameters("variance", hyper_names[kept], names[kept], scale, lower, upper, nuisance = TRUE)
}

# All of `hyper_names`, with 0 for those that the fit lacks. The shape is `mixing` or `theta`.
latent_values <- function(fit) {
  own <- fit$parameters$part == "variance"
  values <- setNames(numeric(length(hyper_names)), hyper_names)
  replace(values, fit$parameters$term[own], all_parameters(fit)[own])
}

# From those and the dispersion, the vector that C++ takes.
as_hyper <- function(fit, values = latent_values(fit), dispersion = fit$dispersion) {
  if (!is.null(fit$correlation)) values[["shape"]] <- log(values[["shape"]])
  unname(c(values, sqrt(dispersion)))
}

# The panel of counts up to the last time that has one, and where the sites are.
latent_problem <- function(fit, rows = spatial_rows(fit)$rows) {
  y <- to_panel(fit, response(fit)[rows], rows)
  decays <- !is.null(fit$correlation)
  list(
    y = y[, seq_len(max(fit$position[rows])), drop = FALSE],
    dist = fit$dist,
    effects = lapply(c(time = "time", site = "site", field = "field"), has_latent, fit = fit),
    correlation = fit$correlation,
    distances = if (decays) distance_matrix(fit$places, fit$places, fit$distance),
    structure = if (has_field_on_graph(fit)) field_structure(fit)
  )
}

# The design `x` of these rows of the frame, their offsets, and their places in the panel.
latent_rows <- function(fit, rows, x) {
  offset <- part_offset(fit, "count") %||% numeric(nrow(fit$model))
  list(x = x, offset = offset[rows], cells = panel_cells(fit, rows))
}

# The field's C between the rows of two tables of places, which on a graph are the fit's own.
field_correlation <- function(fit, a = fit$places, b = a) {
  shape <- latent_values(fit)[["shape"]]
  if (!has_coordinates(fit)) return(solve(shape * field_structure(fit) + diag(1 - shape, nrow(a))))
  spatial_correlation_cpp(fit$correlation, distance_matrix(a, b, fit$distance), shape)
}

# As in src/latent/model.cpp.
field_nugget <- 1e-10

# The upper Cholesky factor of the sites' own C.
field_root <- function(fit) chol(field_correlation(fit) + diag(field_nugget, nrow(fit$places)))

# A user's starting values as a named vector, each within its range.
check_latent_start <- function(fit, start, x) {
  if (is.null(start)) return(NULL)
  hyper <- latent_parameters(fit)
  names <- c(colnames(x), hyper$name, if (estimates_dispersion(fit)) "dispersion")
  values <- unlist(start)
  if (is.null(names(values))) values <- setNames(check_start(values, names), names)
  if (!is_finite_numeric(values) || !all(names(values) %in% names)) {
    abort_argument("start", paste("named numbers, for any of", backticked(names, 12L)), start)
  }
  at <- match(names(values), names)
  lower <- c(rep(-Inf, ncol(x)), hyper$lower, 0)[at]
  upper <- c(rep(Inf, ncol(x)), hyper$upper, Inf)[at]
  for (i in seq_along(values)) {
    check_number(values[[i]], lower[i], upper[i], paste0("start[\"", names(values)[i], "\"]"))
  }
  values
}

# Where the search starts, in the form that C++ takes: at any values that are `given`.
latent_start <- function(fit, problem, rows, design, given) {
  y <- problem$y[rows$cells]
  beta <- first_coefficients(fit, y, rows$offset, design, given)
  values <- first_hypers(fit, problem$distances, given)
  c(design$inverse_basis %*% beta, as_hyper(fit, values, first_dispersion(fit, y, given)))
}

# By least squares on the log counts.
first_coefficients <- function(fit, y, offset, design, given) {
  # Half a count is added to each, or half its mean where counts are rarer than that.
  exposure <- exp(pmax(offset - max(offset), -30))
  padding <- pmin(1, sum(y) * proportions(exposure)) / 2
  orthonormal <- crossprod(design$x, log(y + padding) - offset) / length(y)
  beta <- c(design$basis %*% orthonormal)
  terms <- colnames(design_matrix(fit, frame_rows(fit$model, 1L)))
  known <- match(make.unique(as.character(terms)), make.unique(as.character(names(given))))
  beta[!is.na(known)] <- given[known[!is.na(known)]]
  beta
}

# Middling values, and 0 for the effects that the fit lacks.
first_hypers <- function(fit, distances, given) {
  apart <- distances[distances > 0]
  shape <- if (length(apart) > 0L) 3 / median(apart) else 0.5
  values <- setNames(c(0.5, 0.6, 0.5, 0.6, 0.6, shape), hyper_names)
  values[!hyper_effects %in% fit$latent] <- 0
  hyper <- latent_parameters(fit)
  is_given <- hyper$name %in% names(given)
  values[hyper$term[is_given]] <- given[hyper$name[is_given]]
  values
}

# Unless it is held or given, the like of a negative binomial's 0.1, at a typical count.
first_dispersion <- function(fit, y, given) {
  if (!estimates_dispersion(fit)) return(distribution_of(fit)$held)
  if ("dispersion" %in% names(given)) return(given[["dispersion"]])
  dispersion_like(fit$dist, exp(mean(log(y + 0.5))), 0.1)
}

# Whether the smaller fit's effects are among the larger's, with any field on the same map.
latent_nested <- function(small, large) {
  if (!all(small$latent %in% large$latent)) return(FALSE)
  if (!has_latent(small, "field")) return(TRUE)
  identical(map_of_sites(small, small$sites), map_of_sites(large, small$sites))
}

# What the field's correlation between these sites rests on.
map_of_sites <- function(fit, sites) {
  at <- match_ids(sites, fit$sites)
  if (!has_coordinates(fit)) return(field_structure(fit)[at, at])
  list(unname(fit$places[at, ]), fit$distance)
}
