# The parameters of the model of counts in space and time, and the forms in which C++ takes it.

# As Hyper in src/latent/model.h, where the root of the dispersion follows them.
hyper_names <- c("sd_time", "ar_time", "sd_site", "sd_field", "ar_field", "shape")

# The rows of the table for the effects that the fit has.
latent_parameters <- function(fit) {
  kept <- c("time", "time", "site", "field", "field", "field") %in% fit$latent
  on_graph <- !has_coordinates(fit)
  scale <- c(
    "positive", "correlation", "positive", "positive", "correlation",
    if (on_graph) "share" else "positive"
  )[kept]
  new_parameters(
    "variance", hyper_names[kept], c(hyper_names[1:5], if (on_graph) "mixing" else "theta")[kept],
    scale, -(scale == "correlation"), ifelse(scale == "positive", Inf, 1), nuisance = TRUE
  )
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
  list(
    y = y[, seq_len(max(fit$position[rows])), drop = FALSE], correlation = fit$correlation,
    dist = fit$dist,
    effects = lapply(c(time = "time", site = "site", field = "field"), has_latent, fit = fit),
    distances = if (!is.null(fit$correlation)) distance_matrix(
      fit$places, fit$places, fit$distance
    ),
    structure = if (has_field_on_graph(fit)) field_structure(fit)
  )
}

latent_rows <- function(fit, rows, x) {
  list(
    x = x, offset = (part_offset(fit, "count") %||% numeric(nrow(fit$model)))[rows],
    cells = panel_cells(fit, rows)
  )
}

# The field's C between the rows of two tables of places, which on a graph are the fit's own.
field_correlation <- function(fit, a = fit$places, b = a) {
  shape <- latent_values(fit)[["shape"]]
  if (!has_coordinates(fit)) return(solve(shape * field_structure(fit) + diag(1 - shape, nrow(a))))
  spatial_correlation_cpp(fit$correlation, distance_matrix(a, b, fit$distance), shape)
}

# The upper Cholesky factor of the sites' own, with the nugget of src/latent/model.cpp.
field_root <- function(fit) chol(field_correlation(fit) + diag(1e-10, nrow(fit$places)))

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
  lower <- c(rep(-Inf, ncol(x)), hyper$lower, 0)[match(names(values), names)]
  upper <- c(rep(Inf, ncol(x)), hyper$upper, Inf)[match(names(values), names)]
  for (i in seq_along(values)) {
    check_number(values[[i]], lower[i], upper[i], paste0("start[\"", names(values)[i], "\"]"))
  }
  if (isTRUE(values["dispersion"] == 0) && distribution_of(fit)$poisson_at > 0) {
    abort_argument("start[\"dispersion\"]", "a number above 0", 0)
  }
  values
}

# Where the search starts: at the `given` values, and otherwise at middling ones with the
# least-squares coefficients of the log counts.
latent_start <- function(fit, problem, rows, design, given) {
  y <- problem$y[rows$cells]
  # Where counts are rare, half a count is more than their mean.
  half <- pmin(1, sum(y) * proportions(exp(pmax(rows$offset - max(rows$offset), -30)))) / 2
  gamma <- crossprod(design$x, log(y + half) - rows$offset) / length(y)
  beta <- c(design$basis %*% gamma)
  terms <- colnames(design_matrix(fit, frame_rows(fit$model, 1L)))
  known <- match(make.unique(as.character(terms)), make.unique(as.character(names(given))))
  beta[!is.na(known)] <- given[known[!is.na(known)]]

  apart <- problem$distances[problem$distances > 0]
  hyper <- latent_parameters(fit)
  usual <- c(0.5, 0.6, 0.5, 0.6, 0.6, if (length(apart) > 0L) 3 / median(apart) else 0.5)
  values <- setNames(usual * hyper_names %in% hyper$term, hyper_names)
  own <- hyper$name %in% names(given)
  values[hyper$term[own]] <- given[hyper$name[own]]
  dispersion <- first_dispersion(fit, y, given)
  c(design$inverse_basis %*% beta, as_hyper(fit, values, dispersion))
}

# Unless it is held or given, the like of a negative binomial's 0.1, at a typical count.
first_dispersion <- function(fit, y, given) {
  if (!estimates_dispersion(fit)) return(distribution_of(fit)$held)
  if ("dispersion" %in% names(given)) return(given[["dispersion"]])
  dispersion_like(fit$dist, exp(mean(log(y + 0.5))), 0.1)
}

# Whether the smaller fit's effects are among the larger's, with any field on the same map.
latent_nested <- function(small, large) {
  same_map <- function() {
    map <- function(fit) {
      at <- match_ids(small$sites, fit$sites)
      if (has_coordinates(fit)) {
        list(unname(fit$places[at, ]), fit$distance)
      } else {
        field_structure(fit)[at, at]
      }
    }
    identical(map(small), map(large))
  }
  all(small$latent %in% large$latent) && (!has_latent(small, "field") || same_map())
}
