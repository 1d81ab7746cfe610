# From a formula and a long table to the data of a model in space and time.

# What model_data() gives, with the site and time indices and the kind of distance. The sites have
# no coordinates unless `expressions` or the table's geometry gives them.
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
  coordinates <- table$coordinates
  if (is.null(coordinates) && !is.null(expressions$coords)) {
    coordinates <- coordinate_columns(expressions$coords, data, lookup)
  }
  ids <- on_kept_rows(fit, "site", group_column(expressions$site, data, lookup))
  if (!is.null(coordinates)) {
    rownames(coordinates) <- NULL
    coordinates <- on_kept_rows(fit, "coords", coordinates)
  }
  sites <- site_index(ids, coordinates, deparse1(expressions$site))
  if (is.null(coordinates)) {
    distance <- NULL
  } else {
    distance <- settle_distance(distance %||% table$distance, sites$places)
  }

  fit <- c(
    fit, sites, time_index(times, deparse1(expressions$time), step),
    list(index = expressions, step = step, distance = distance, crs = table$crs)
  )
  check_cells(as.double(nrow(fit$places)) * last_position(fit), "`site` by `time`")
  check_one_row_each(fit)
  fit
}

settle_distance <- function(distance, places) {
  if (is.null(distance)) suggest_greatcircle(places)
  if (identical(distance, "greatcircle")) check_degrees(places)
  distance %||% "euclidean"
}

# The keys of a tsibble, or `otherwise` for any other table.
tsibble_key <- function(data, otherwise) {
  if (inherits(data, "tbl_ts")) setdiff(names(attr(data, "key")), ".rows") else otherwise
}

# A table of incidents has no row where there were none. It is told from a panel with gaps by its
# counts, which come close to 0 and never are 0. Under a tenth of the cells would bias little.
warn_if_zeros_absent <- function(fit) {
  if (!min(response(fit), na.rm = TRUE) %in% 1:2) return(invisible())
  open <- !is_closed(fit$axis, unique(fit$position), seq_len(last_position(fit)))
  cells <- as.double(length(unique(fit$site))) * sum(open)
  absent <- cells - length(fit$site)
  if (absent < max(5, cells / 10)) return(invisible())
  warn(
    "input", "`", response_name(fit), "` is never 0, and ", big_number(absent), " of the ",
    big_number(cells), " combinations of site and time have no row. They are taken as unknown; if ",
    "they had no cases, every mean and forecast is too high. Add their rows, with a count of 0, ",
    "or of NA where it is unknown."
  )
}

# The rows that enter the likelihood: their design, and the response less any offset. That is
# infinite in a row without exposure, which says nothing.
spatial_rows <- function(fit) {
  x <- design_matrix(fit)
  z <- response(fit) - (part_offset(fit, "count") %||% 0)
  usable <- is.finite(z)
  if (anyNA(x)) {
    usable <- usable & complete.cases(x)
  }
  rows <- which(usable)
  list(x = x[rows, , drop = FALSE], z = z[rows], rows = rows)
}

# The positions of the times that have a row in the likelihood.
observed_times <- function(fit) unique(fit$position[spatial_rows(fit)$rows])

# The fit with no response in the rows outside its likelihood, so that they stay outside when the
# covariate that they lack is dropped.
without_unusable_responses <- function(fit) {
  unusable <- -spatial_rows(fit)$rows
  fit$model[[1L]][unusable] <- NA
  fit
}

# Of one site's `rows`, the one at each position up to `last`; NA where it has none.
rows_by_time <- function(fit, rows, last = last_position(fit)) {
  rows[match(seq_len(last), fit$position[rows])]
}

# Values for `rows` as a matrix of sites by times.
to_panel <- function(fit, values, rows = seq_along(values), fill = NA_real_) {
  panel <- matrix(fill, nrow(fit$places), last_position(fit))
  panel[panel_cells(fit, rows)] <- values
  panel
}

panel_cells <- function(fit, rows) fit$site[rows] + nrow(fit$places) * (fit$position[rows] - 1L)

regression_part <- function(fit) {
  linear_predictor(design_matrix(fit), fit$coefficients, part_offset(fit, "count"))
}

#' @export
likelihood_rows.tallyfit_stkalman <- function(fit) {
  sorted <- order(fit$position, fit$site)
  usable <- sorted %in% spatial_rows(fit)$rows
  new_likelihood_rows(response(fit)[sorted], rownames(fit$model)[sorted], usable)
}

#' @export
likelihood_rows.tallyfit_stkalman_count <- likelihood_rows.tallyfit_stkalman
