# What every call into C++ is told about threads and kernels.

process <- new.env(parent = emptyenv())

# OpenMP's threads do not survive a fork, so only the process that loaded the package may use them,
# and not if it is itself a fork.
remember_process <- function() {
  forked <- .Platform$OS.type == "unix" && isNamespaceLoaded("parallel") &&
    utils::getFromNamespace("isChild", "parallel")()
  process$id <- if (forked) -1L else Sys.getpid()
}

thread_count <- function() {
  if (Sys.getpid() != process$id) return(1L)
  threads <- getOption("tallyfit.threads")
  if (!is.null(threads)) return(check_whole(threads, name = "options(tallyfit.threads)"))
  process$default <- process$default %||% default_threads()
  process$default
}

default_threads <- function() {
  allowed <- if (.Platform$OS.type == "unix") length(parallel::mcaffinity())
  cores <- if (isTRUE(allowed > 0L)) allowed else parallel::detectCores()
  limits <- suppressWarnings(as.integer(Sys.getenv(c("OMP_THREAD_LIMIT", "OMP_NUM_THREADS"))))
  max(1L, min(2L, cores, limits, na.rm = TRUE))
}

# `control`, with the `threads` and `simd` that C++ reads.
engine_settings <- function(control = NULL) {
  c(control, list(threads = thread_count(), simd = !isFALSE(getOption("tallyfit.simd"))))
}
