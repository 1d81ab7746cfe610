# Plots of each part's prediction along each covariate.

# The variables of the parts' terms, as against their offsets.
effect_variables <- function(fit, parts = active_parts(fit)) {
  labels <- unlist(lapply(fit$parts[parts], attr, "term.labels"))
  intersect(all.vars(sum_of(c(1, lapply(labels, str2lang)))), needed_columns(fit))
}

# Whether a variable takes a few values, and nothing between them.
is_categorical <- function(fit, name, x) {
  is_text(x) || is.logical(x) || length(unique(x)) <= 2L || name %in% factored_variables(fit)
}

typical_value <- function(fit, name, x) {
  if (is.matrix(x)) return(median_row(x))
  if (!is_categorical(fit, name, x)) return(median(x))
  commonest <- which.max(tabulate(match(x, x)))
  x[commonest]
}

# The central row of a matrix, whose columns' medians may together be like no row at all. The rows
# of a basis lie on a curve, which their minimum spanning tree follows. So the centroid of that tree
# is the row at the median of the variable that the basis was made from.
median_row <- function(x) {
  x <- spread_evenly(x, 2001L)
  n <- nrow(x)
  apart <- as.matrix(stats::dist(x))
  # Prim's algorithm: `gap` is each row's distance from the tree, and NA once it has joined.
  joined <- rep(1L, n)
  parent <- rep(1L, n)
  gap <- c(NA, apart[-1L, 1L])
  for (step in seq_len(n)[-1L]) {
    row <- which.min(gap)
    joined[step] <- row
    gap[row] <- NA
    nearer <- which(apart[, row] < gap)
    gap[nearer] <- apart[nearer, row]
    parent[nearer] <- row
  }
  # From the leaves inwards, to the first row whose branch holds over half of them all.
  branch <- rep(1L, n)
  for (row in rev(joined)) {
    if (branch[row] > n / 2) break
    branch[parent[row]] <- branch[parent[row]] + branch[row]
  }
  x[row, , drop = FALSE]
}

effects_plot <- function(fit, options) {
  values <- fitted_variables(fit)
  if (!all(needed_columns(fit) %in% names(values))) {
    abort_input("The effects need a formula in the columns of `data`, without `$`.")
  }
  values <- values[needed_columns(fit)]
  offered <- Filter(function(name) !is.matrix(values[[name]]), effect_variables(fit))
  if (length(offered) == 0L) {
    abort_input(
      "The effects need a covariate that is one column, but ", backticked(effect_variables(fit)),
      " is a matrix. Write its basis in the formula, as in `splines::ns(x, 4)`."
    )
  }
  chosen <- vapply(options$variable %||% offered, check_choice, "", offered, "variable")
  typical <- lapply(setNames(nm = names(values)), function(name) {
    typical_value(fit, name, values[[name]])
  })
  typical <- new_table(typical, 1L)
  panels <- list()
  for (part in active_parts(fit)) {
    for (name in intersect(chosen, effect_variables(fit, part))) {
      rows <- effect_rows(fit, part, name, values[[name]], typical, options$level)
      panels <- c(panels, list(rows))
    }
  }
  data <- do.call(rbind, panels)
  data$panel <- paste0(data$quantity, ", by ", data$variable)
  rownames(data) <- NULL
  new_plot(data, by = "panel", function(d) draw_effect(d, fit))
}

# The factor that the formula makes of a variable alone, as `cut(x, 3)` does; NULL if there is none.
factor_made_of <- function(fit, name) {
  alone <- vapply(term_variables(fit$terms), function(x) identical(all.vars(x), name), NA)
  Find(is.factor, fit$model[which(alone)])
}

# The `typical` row, with one variable at each of the values `along`.
effect_grid <- function(typical, name, along) {
  grid <- frame_rows(typical, rep(1L, length(along)))
  grid[[name]] <- along
  grid
}

# The values of `x` at which a part's curve is drawn: 60, unless straight lines between those would
# miss its shape, as they do a season over many years.
curve_values <- function(fit, part, name, x, typical) {
  whole <- all(as.double(x) %% 1 == 0)
  # A term such as `factor(day %% 7)` has no level between two days.
  if (whole && !is.null(factor_made_of(fit, name))) return(sort(unique(x)))
  evenly <- function(count) seq(min(x), max(x), length.out = count)
  curve <- function(along) {
    frame <- new_frame(fit, effect_grid(typical, name, along))
    linear_predictor(part_columns(fit, part, frame), part_values(fit, part), rows = nrow(frame))
  }
  coarse <- evenly(60L)
  seen <- sort(unique(x))
  fine <- if (whole && length(seen) > 600L && length(seen) <= 1e5) seen else evenly(2000L)
  exact <- curve(fine)
  joined <- approx(as.double(coarse), curve(coarse), as.double(fine), rule = 2L)$y
  # An error shows from about a two-hundredth of the panel's height. A lone jump may be missed.
  missed <- abs(joined - exact) > diff(range(exact)) / 200 + sqrt(.Machine$double.eps)
  if (isTRUE(mean(missed) > 0.05)) fine else coarse
}

# The names of a variable's values `along`: those that `factor(x, labels = )` gives them, if any.
level_names <- function(fit, name, x, along) {
  made <- if (name %in% factored_variables(fit)) factor_made_of(fit, name)
  as.character(if (is.null(made)) along else made[match(along, x)])
}

# One part's prediction along one variable, which has the values `x` in the data.
effect_rows <- function(fit, part, name, x, typical, level) {
  discrete <- is_categorical(fit, name, x)
  along <- if (discrete) sort(unique(x)) else curve_values(fit, part, name, x, typical)
  grid <- effect_grid(typical, name, along)
  type <- if (part == "zero") zero_chance(fit) else part
  quantity <- c(
    count = if (modifies_zeros(fit)) "Count part's mean" else "Mean",
    prob_zero = "Chance of a zero",
    structural_zero = "Chance of a structural zero",
    dispersion = "Dispersion"
  )
  # Combinations that the data cannot tell anything of are left blank.
  frame <- new_frame(fit, grid)
  unknown <- unlist(lapply(active_parts(fit), aliased_rows, fit = fit, frame = frame))
  grid[unknown, name] <- NA
  data.frame(
    part = part, quantity = quantity[[type]], variable = name,
    value = if (discrete) seq_along(along) else as.double(along),
    date = !discrete && inherits(x, "Date"),
    level = if (discrete) level_names(fit, name, x, along) else NA_character_,
    predict_typical(fit, grid, type, interval = "confidence", level = level)
  )
}

# The values along one panel, as dates or times if its variable was.
effect_values <- function(d, fit) {
  x <- fitted_variables(fit)[[d$variable[1L]]]
  if (!anyNA(d$level) || !inherits(x, c("Date", "POSIXct"))) return(d$value)
  if (d$date[1L]) .Date(d$value) else .POSIXct(d$value, attr(x, "tzone"))
}

effect_heights <- function(d) if (all(is.na(d$fit))) 1 else c(d$fit, d$lwr, d$upr)

draw_effect <- function(d, fit) {
  if (!anyNA(d$level)) return(draw_level_effect(d))
  along <- effect_values(d, fit)
  open_panel(along, effect_heights(d), d$quantity[1L], d$variable[1L], "")
  draw_band(along, d$lwr, d$upr)
  draw_line(along, d$fit)
}

# Names every level, where axis() would leave out those that touch. Names that are too wide to lie
# side by side stand upright, in a margin of up to 40% of the figure.
draw_level_effect <- function(d) {
  room <- 0.85 * graphics::par("pin")[1L] / nrow(d)
  widest <- max(graphics::strwidth(d$level, "inches"))
  size <- min(1, room / widest)
  upright <- size < 0.7
  if (upright) {
    line <- graphics::par("mai")[1L] / max(graphics::par("mar")[1L], 1)
    deepest <- 0.4 * graphics::par("fin")[2L]
    size <- min(0.85, room / graphics::strheight("M", "inches"), deepest / widest)
    margins <- graphics::par("mar")
    margins[1L] <- 1.5 + size * widest / line
    old <- graphics::par(mar = margins)
    on.exit(graphics::par(old))
  }
  title <- if (upright) d$panel[1L] else d$quantity[1L]
  xlab <- if (upright) "" else d$variable[1L]
  open_panel(range(d$value) + c(-0.5, 0.5), effect_heights(d), title, xlab, "", xaxt = "n")
  direction <- if (upright) 2L else 1L
  graphics::axis(1L, d$value, d$level, las = direction, cex.axis = size, gap.axis = -1)
  draw_intervals(d$value, d$lwr, d$upr)
  draw_points(d$value, d$fit, 1.1)
}
