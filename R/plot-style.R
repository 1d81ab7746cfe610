# A user's graphical arguments. They hold while draw_plots() runs, and the marks read them.

style <- new.env(parent = emptyenv())

styled <- function(name, default = NULL) style$given[[name]] %||% default

# These are read by the marks and the panels. Any other must be one that par() sets.
own_styles <- c("col", "pch", "cex", "lwd", "lty", "xlab", "ylab", "xlim", "ylim", "log", "sub")

# The caller's `...`, as a list of graphical arguments.
check_style <- function(..., env = parent.frame()) {
  read_only <- c("cin", "cra", "csi", "cxy", "din", "page")
  settable <- setdiff(utils::getFromNamespace(".Pars", "graphics"), read_only)
  check_dots(c(own_styles, settable), env = env, caller = sys.function(sys.parent()))
  list(...)
}

# Evaluates `code` under those arguments.
with_style <- function(given, code) {
  for_par <- given[!names(given) %in% own_styles]
  old <- if (length(for_par) > 0L) graphics::par(for_par)
  style$given <- given
  on.exit({
    style$given <- NULL
    graphics::par(old)
  })
  code
}
