# Random number streams that leave the caller's as it was.

random_state <- function() get0(".Random.seed", globalenv(), inherits = FALSE)

set_random_state <- function(state) {
  env <- globalenv()
  env$.Random.seed <- state
}

keeping_random_state <- function(code) {
  state <- random_state()
  kinds <- RNGkind()
  on.exit(restore_random_state(state, kinds))
  code
}

# `state` is NULL if nothing had been drawn yet.
restore_random_state <- function(state, kinds) {
  if (is.null(state)) {
    suppressWarnings(do.call(RNGkind, as.list(kinds)))
    rm(".Random.seed", envir = globalenv())
  } else {
    set_random_state(state)
    RNGkind() # makes R read the generator's kind back from the state
  }
}

# Without a seed, `code` draws from the caller's stream.
with_seed <- function(seed, code) {
  if (is.null(seed)) return(code)
  if (!is_whole(seed, -.Machine$integer.max, 1L)) abort_argument("seed", "a whole number", seed)
  keeping_random_state({
    set.seed(seed)
    code
  })
}

draw_seed <- function() sample.int(.Machine$integer.max, 1L)

# One independent stream per task, whichever process comes to run it.
random_streams <- function(count, seed) {
  first <- with_seed(seed, draw_seed())
  keeping_random_state({
    set.seed(first, kind = "L'Ecuyer-CMRG", normal.kind = "Inversion", sample.kind = "Rejection")
    streams <- rep(list(random_state()), count)
    for (i in seq_len(count)[-1L]) streams[[i]] <- parallel::nextRNGStream(streams[[i - 1L]])
    streams
  })
}
