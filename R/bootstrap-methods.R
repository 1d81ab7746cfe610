# What can be done with the result of boot_fit().

successful_replicates <- function(boot) {
  boot$estimates[rowSums(!is.na(boot$estimates)) > 0L, , drop = FALSE]
}

#' @rdname boot_fit
#' @export
coef.tallyfit_boot <- function(object, ..., complete = TRUE) {
  check_dots()
  object$original[check_flag(complete) | !is.na(object$original)]
}

#' @rdname boot_fit
#' @export
vcov.tallyfit_boot <- function(object, ..., complete = TRUE) {
  check_dots()
  shown <- check_flag(complete) | !is.na(object$original)
  cov(successful_replicates(object)[, shown, drop = FALSE])
}

#' @rdname boot_fit
#' @export
confint.tallyfit_boot <- function(object, parm = NULL, level = 0.95,
                                  type = c("percentile", "normal"), ...) {
  check_dots()
  index <- select_parm(setNames(seq_along(object$original), names(object$original)), parm)
  probabilities <- tail_probabilities(level)
  values <- object$estimates[, index, drop = FALSE]
  limits <- if (check_choice(type) == "percentile") {
    t(apply(values, 2L, quantile, probabilities, na.rm = TRUE))
  } else {
    object$original[index] + apply(values, 2L, sd, na.rm = TRUE) %o% qnorm(probabilities)
  }
  label_limits(limits, names(index), probabilities)
}

# The bootstrap with any replicates of the dispersion as one more parameter.
with_dispersion_column <- function(boot) {
  if (is.null(boot$dispersion)) return(boot)
  boot$estimates <- cbind(boot$estimates, dispersion = boot$dispersion)
  boot$original <- c(boot$original, dispersion = boot$original_dispersion)
  boot
}

# shapiro.test() takes from 3 to 5,000 values that are not all the same.
shapiro_p_value <- function(x) {
  x <- utils::head(x[!is.na(x)], 5000L)
  if (length(x) < 3L || sd(x) == 0) NA_real_ else shapiro.test(scale(x))$p.value
}

#' @rdname boot_fit
#' @export
summary.tallyfit_boot <- function(object, level = 0.95, ...) {
  check_dots()
  boot <- with_dispersion_column(object)
  percentile <- confint(boot, level = level)
  normal <- confint(boot, level = level, type = "normal")
  data.frame(
    estimate = boot$original,
    bias = colMeans(boot$estimates, na.rm = TRUE) - boot$original,
    se = apply(boot$estimates, 2L, sd, na.rm = TRUE),
    percentile_lwr = percentile[, 1L], percentile_upr = percentile[, 2L],
    normal_lwr = normal[, 1L], normal_upr = normal[, 2L],
    shapiro_p = apply(boot$estimates, 2L, shapiro_p_value),
    row.names = make.unique(names(boot$original))
  )
}

#' @rdname boot_fit
#' @param digits A whole number: the significant digits to print.
#' @export
print.tallyfit_boot <- function(x, ..., digits = 3L) {
  cat(
    x$title, "\n", capitalise(x$type), " bootstrap: ", nrow(x$estimates), " replicates, ", x$failed,
    " failed; 95% intervals\n\n", sep = ""
  )
  table <- summary(x)
  table[] <- lapply(table, formatC, digits = digits, format = "g", flag = "#")
  print(table)
  if (x$failed > 0L) print_lines(c("", failure_lines(x$failures)))
  invisible(x)
}

#' @rdname boot_fit
#' @export
plot.tallyfit_boot <- function(x, which = c("interval", "qq"), parm = NULL, level = 0.95,
                               main = NULL, ...) {
  style <- check_style(...)
  makers <- list(interval = boot_interval_plot, qq = boot_qq_plot)
  which <- vapply(which, check_choice, "", names(makers), "which", USE.NAMES = FALSE)
  boot <- with_dispersion_column(x)
  index <- select_parm(which(!is.na(boot$original)), parm)
  boot$estimates <- boot$estimates[, index, drop = FALSE]
  boot$original <- boot$original[index]
  tall <- identical(which, c("interval", "qq")) && length(index) > 5L
  plots <- lapply(makers[which], function(make) make(boot, level))
  draw_plots(plots, main %||% x$title, tall, style)
}

boot_interval_plot <- function(boot, level) {
  # Any dispersion is among the estimates already.
  boot$dispersion <- NULL
  table <- summary(boot, level)
  new_plot(cbind(parameter = rownames(table), table, row.names = NULL), draw_boot_intervals)
}

# In standard errors from the estimate, so that parameters in any units share one axis.
draw_boot_intervals <- function(d) {
  limits <- as.matrix(d[c("percentile_lwr", "percentile_upr", "normal_lwr", "normal_upr")])
  limits <- (limits - d$estimate) / d$se
  rows <- rev(seq_len(nrow(d)))
  open_panel(
    c(limits, -2, 2), c(0.5, 1.1 * nrow(d) + 1), "Bootstrap intervals",
    "Standard errors from the estimate", "Parameter", yaxt = "n"
  )
  draw_guide(v = 0)
  graphics::text(graphics::par("usr")[1L], rows + 0.4, d$parameter, pos = 4L)
  graphics::segments(limits[, 1L], rows + 0.08, limits[, 2L], col = colours$model, lwd = 2)
  graphics::segments(limits[, 3L], rows - 0.08, limits[, 4L], col = colours$accent, lty = 2L)
  draw_legend(
    c("percentile", "normal"), col = c(colours$model, colours$accent), lty = 1:2, horiz = TRUE
  )
}

boot_qq_plot <- function(boot, level) {
  values <- successful_replicates(boot)
  data <- data.frame(
    parameter = colnames(values)[col(values)], theoretical = qnorm(ppoints(nrow(values))),
    sample = c(apply(values, 2L, sort))
  )
  new_plot(data, by = "parameter", function(d) {
    open_panel(d$theoretical, d$sample, d$parameter[1L], "Normal quantile", "Replicate")
    draw_guide(mean(d$sample), sd(d$sample))
    draw_points(d$theoretical, d$sample)
  })
}

#' @rdname boot_fit
#' @export
tidy.tallyfit_boot <- function(x, level = 0.95, ..., conf.level = level) {
  check_dots(names_where(conf.int = isTRUE(list(...)$conf.int)))
  table <- summary(x, conf.level)
  data.frame(
    term = rownames(table), estimate = table$estimate, bias = table$bias, std.error = table$se,
    conf.low = table$percentile_lwr, conf.high = table$percentile_upr
  )
}
