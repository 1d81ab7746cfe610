# The settings of emmeans' reference grid that its methods are not passed, and cannot return.

# The frames of the running calls of emmeans() and ref_grid() for which a basis is being made.
grid_frames <- function() {
  frames <- seq_len(sys.nframe())
  running <- function(f) frames[vapply(frames, function(i) identical(sys.function(i), f), NA)]
  c(utils::tail(running(emmeans::emmeans), 1L), utils::tail(running(emmeans::ref_grid), 1L))
}

# The value that a user gave emmeans() or ref_grid() for an argument, or NULL. They pass on neither
# `offset` nor `sigma`, so their own frames must tell.
grid_argument <- function(name) {
  for (i in grid_frames()) {
    call <- match.call(sys.function(i), sys.call(i), envir = sys.frame(sys.parents()[i]))
    if (name %in% intersect(names(call), names(sys.frame(i)))) return(sys.frame(i)[[name]])
  }
}

# The `sigma` for emmeans' adjustment for bias, and a hook that finishes the grid. Left alone, it
# would take sigma(), which is not on the scale of a link.
grid_settings <- function(fit, target, adjusted) {
  given <- grid_argument("sigma")
  sigma <- given
  if (is.null(given) && target$linear && !target$marginal) sigma <- intercept_sd(fit, target$part)
  if (adjusted && target$linear && is.null(given) && !is.null(grid_argument("regrid"))) {
    abort_input(
      "With `regrid`, `bias.adjust` needs a `sigma`. Give one, or call `regrid()` on the result."
    )
  }
  # The grid must hold the offset that prediction_basis() takes off its values.
  offset <- if (length(target$offset) == 1L) target$offset
  list(sigma = NA, postGridHook = grid_hook(sigma, offset))
}

grid_hook <- function(sigma, offset) {
  force(sigma)
  force(offset)
  function(grid, ...) {
    grid@misc$sigma <- sigma
    if (!is.null(offset)) grid@grid$.offset. <- offset
    grid
  }
}

# The standard deviation of the sum of a part's random intercepts. NULL if it has none, or has
# slopes too, whose variance differs from row to row.
intercept_sd <- function(fit, part) {
  covariances <- effect_covariances(fit)[term_parts(fit) == part]
  effects <- unique(unlist(lapply(covariances, rownames)))
  if (!identical(effects, "(Intercept)")) return(NULL)
  sqrt(sum(unlist(covariances)))
}
