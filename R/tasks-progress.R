# Progress bars for long work.

shows_progress <- function() {
  isTRUE(getOption("tallyfit.progress", interactive())) && !isTRUE(getOption("knitr.in.progress"))
}

# A function that takes the amount done, or NULL. The bar closes when the caller returns.
progress_reporter <- function(label, total, env = parent.frame()) {
  if (!shows_progress()) return(NULL)
  format <- "{cli::pb_name} {cli::pb_bar} {cli::pb_percent} | time left: {cli::pb_eta}"
  id <- cli::cli_progress_bar(label, total = total, format = format, .envir = env)
  function(done) if (done < total) cli::cli_progress_update(id = id, set = done, .envir = env)
}

# For a search that usually takes about `expected` evaluations: a function to call after each, or
# NULL. The bar shows at once, as one evaluation may be long, and slows as it nears its end.
evaluation_reporter <- function(label, expected, env = parent.frame()) {
  if (!shows_progress()) return(NULL)
  format <- "{cli::pb_name} {cli::pb_bar} about {cli::pb_percent} | {cli::pb_elapsed}"
  id <- cli::cli_progress_bar(label, total = 1, format = format, .envir = env)
  cli::cli_progress_update(id = id, set = 0, force = TRUE, .envir = env)
  done <- 0
  function() {
    done <<- done + 1
    fraction <- min(tanh(1.3 * done / expected), 0.99)
    cli::cli_progress_update(id = id, set = fraction, .envir = env)
  }
}
