# Many independent tasks: on the user's future plan, on forked cores, or one after another. Each has
# its own random stream, so the results are the same wherever they run.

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
    share <- min(tanh(1.3 * done / expected), 0.99)
    cli::cli_progress_update(id = id, set = share, .envir = env)
  }
}

# Calls task(i, data) for i in 1:count. A task that fails gives its error in place of a result.
# `task` should be one of the package's functions, so that only `data` travels to the workers.
run_tasks <- function(count, task, data, seed, label) {
  job <- list(
    task = task, data = data, streams = random_streams(count, seed),
    simd = getOption("tallyfit.simd")
  )
  report <- progress_reporter(label, count) %||% function(done) NULL
  on_plan <- isNamespaceLoaded("future") && !inherits(future::plan(), "sequential")
  keeping_random_state(if (on_plan) run_on_plan(job, report) else run_here(job, report))
}

# Runs some of a job's tasks in this process.
run_chunk <- function(indices, job, threads = 1L) {
  old <- options(tallyfit.threads = threads, tallyfit.progress = FALSE, tallyfit.simd = job$simd)
  on.exit(options(old))
  keeping_random_state(lapply(indices, function(i) {
    set_random_state(job$streams[[i]])
    tryCatch(job$task(i, job$data), error = function(e) simpleError(conditionMessage(e)))
  }))
}

split_evenly <- function(x, parts) unname(split(x, ceiling(seq_along(x) * parts / length(x))))

# In waves of about a second, sized by the speed so far, with a report after each.
run_here <- function(job, report) {
  count <- length(job$streams)
  cores <- thread_count()
  results <- list()
  pace <- Inf
  while (length(results) < count) {
    size <- if (is.finite(pace)) min(count - length(results), max(cores, round(1 / pace))) else 1L
    wave <- length(results) + seq_len(size)
    fork <- min(cores, size) > 1L && pace * size > 0.1 && can_fork()
    started <- Sys.time()
    forked <- if (fork) run_forked(wave, job, cores)
    results <- c(results, forked %||% run_chunk(wave, job, cores))
    pace <- max(as.double(Sys.time() - started, units = "secs"), 1e-4) / size
    report(length(results))
  }
  results
}

# R advises against forks in any GUI, and some make them an error.
can_fork <- function() {
  .Platform$GUI %in% c("X11", "unknown") && !nzchar(Sys.getenv("POSITRON")) &&
    parallelly::supportsMulticore(warn = FALSE)
}

# NULL if the process cannot be forked after all.
run_forked <- function(indices, job, cores) {
  chunks <- split_evenly(indices, cores)
  results <- tryCatch(
    parallel::mclapply(chunks, run_chunk, job, mc.cores = cores, mc.set.seed = FALSE),
    error = function(e) NULL
  )
  if (!is.null(results)) unlist(Map(chunk_results, results, chunks), recursive = FALSE)
}

# A worker that died loses its own tasks only.
chunk_results <- function(results, indices) {
  if (is.list(results) && !inherits(results, "condition")) return(results)
  reason <- if (inherits(results, "condition")) conditionMessage(results) else "it returned nothing"
  rep(list(simpleError(paste("A worker failed:", reason))), length(indices))
}

run_on_plan <- function(job, report) {
  count <- length(job$streams)
  # A scheduler reports unlimited workers, and each job there has a cost of its own.
  chunks <- split_evenly(seq_len(count), min(count, 4 * future::nbrOfWorkers(), 64))
  finished <- function(future) {
    is.null(future) || tryCatch(future::resolved(future), FutureError = function(e) TRUE)
  }
  futures <- list()
  for (indices in chunks) {
    futures <- c(futures, list(launch_chunk(indices, job)))
    report(sum(lengths(chunks)[seq_along(futures)][vapply(futures, finished, NA)]))
  }
  unlist(Map(function(future, indices) {
    on.exit(report(max(indices)))
    if (is.null(future)) return(run_chunk(indices, job))
    chunk_results(tryCatch(future::value(future), error = identity), indices)
  }, futures, chunks), recursive = FALSE)
}

# NULL if the plan takes no more work, as some versions of future do once a worker has died.
launch_chunk <- function(indices, job) {
  tryCatch(
    future::future(
      quote(run_chunk(indices, job)), substitute = FALSE, seed = NULL, packages = "tallyfit",
      globals = list(run_chunk = run_chunk, indices = indices, job = job)
    ),
    FutureError = function(e) NULL
  )
}

is_failure <- function(results) vapply(results, inherits, NA, "error")

# How often each reason for failure came up. It is an error if nothing else did.
failure_counts <- function(results, what) {
  reasons <- sort(
    table(vapply(results[is_failure(results)], conditionMessage, "")), decreasing = TRUE
  )
  if (sum(reasons) == length(results)) {
    abort("estimation", "All ", length(results), " ", what, " failed. ", names(reasons)[1L])
  }
  if (length(reasons) > 0L) {
    warn(
      "convergence", sum(reasons), " of ", length(results), " ", what, " failed and are left out. ",
      names(reasons)[1L]
    )
  }
  setNames(as.integer(reasons), names(reasons))
}

failure_lines <- function(failures) {
  if (length(failures) > 0L) {
    paste0("Failed (", failures, "): ", names(failures))[seq_len(min(3L, length(failures)))]
  }
}

# A refit that did not converge is a failed task.
converged_fit <- function(fit) {
  if (!fit$converged) abort("estimation", "The refit did not converge.")
  fit
}
