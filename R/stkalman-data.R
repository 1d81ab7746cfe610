# From a formula and a long table to the space-time model's data.

# What model_data() gives, with the site and time indices and the kind of distance.
spatial_data <- function(call, formula, data, env, expressions, distance, step) {
  table <- split_geometry(data)
  data <- plain_data(table$data)
  fit <- model_data(
    call, formula, data, env, reserved = unlist(lapply(expressions, all.vars)),
    kept = filled_rows(data, anywhere = TRUE)
  )
  fit$model[[1L]] <- check_numeric_column(fit$model, response_name(fit))
  check_finite_columns(fit$model, 1L)
  lookup <- environment(formula)
  times <- on_kept_rows(fit, "time", time_column(expressions$time, data, lookup, step))
  coordinates <- table$coordinates %||% coordinate_columns(expressions$coords, data, lookup)
  sites <- site_index(
    on_kept_rows(fit, "site", group_column(expressions$site, data, lookup)),
    on_kept_rows(fit, "coords", `rownames<-`(coordinates, NULL)), deparse1(expressions$site)
  )
  if (is.null(distance %||% table$distance)) suggest_greatcircle(sites$places)
  distance <- distance %||% table$distance %||% "euclidean"
  if (distance == "greatcircle") check_degrees(sites$places)
  fit <- c(
    fit, sites, time_index(times, deparse1(expressions$time), step),
    list(index = expressions, step = step, distance = distance, crs = table$crs)
  )
  check_cells(as.double(nrow(fit$places)) * max(fit$position), "`site` by `time`")
  check_one_row_each(fit)
  fit
}

# The rows that enter the likelihood: their design, and the response less any offset.
spatial_rows <- function(fit) {
  x <- design_matrix(fit)
  z <- response(fit) - (part_offset(fit, "count") %||% 0)
  rows <- if (anyNA(x) || anyNA(z)) which(complete.cases(x, z)) else seq_along(z)
  list(x = x[rows, , drop = FALSE], z = z[rows], rows = rows)
}

# The data and settings in the form that C++ takes, whose times begin after the fit's `lead`.
# `values` has a row for each of `rows`.
spatial_problem <- function(fit, rows, values, times = last_position(fit), scale = 1) {
  list(
    values = values, site = fit$site[rows], time = fit$position[rows] - fit$lead,
    times = times - fit$lead,
    distances = distance_matrix(fit$places, fit$places, fit$distance), loadings = fit$loadings,
    correlation = fit$correlation, transition = fit$transition,
    initial_var = if (fit$initial == "estimate") fit$initial_var / scale^2 else NaN
  )
}

# Values for `rows` as a matrix of sites by times.
to_panel <- function(fit, values, rows = seq_along(values), fill = NA_real_) {
  panel <- matrix(fill, nrow(fit$places), last_position(fit))
  panel[fit$site[rows] + nrow(panel) * (fit$position[rows] - 1)] <- values
  panel
}
