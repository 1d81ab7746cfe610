# Many independent tasks: on the user's future plan, on forked cores, or one after another. Each has
# its own random stream, so the results are the same wherever they run.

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

split_evenly <- function(x, parts) {
  part <- ceiling(seq_along(x) * parts / length(x))
  unname(split(x, part))
}

# A batch that will take less than this many seconds is not worth the cost of forking.
least_forked_seconds <- 0.1

# In batches of about a second, sized by the speed so far, with a report after each.
run_here <- function(job, report) {
  count <- length(job$streams)
  cores <- thread_count()
  results <- list()
  # The first task runs alone, to time it.
  size <- 1L
  seconds_each <- 0
  while (length(results) < count) {
    batch <- length(results) + seq_len(size)
    fork <- cores > 1L && size > 1L && size * seconds_each > least_forked_seconds && can_fork()
    started <- Sys.time()
    forked <- if (fork) run_forked(batch, job, cores)
    results <- c(results, forked %||% run_chunk(batch, job, cores))
    # A coarse clock may show that no time has passed.
    seconds <- max(as.double(Sys.time() - started, units = "secs"), 1e-4)
    seconds_each <- seconds / size
    size <- min(count - length(results), max(cores, round(1 / seconds_each)))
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
  if (is.null(results)) return(NULL)
  unlist(Map(chunk_results, results, chunks), recursive = FALSE)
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
  futures <- vector("list", length(chunks))
  for (i in seq_along(chunks)) {
    futures[i] <- list(launch_chunk(chunks[[i]], job))
    finished <- which(vapply(futures[seq_len(i)], is_finished, NA))
    report(sum(lengths(chunks)[finished]))
  }
  results <- list()
  for (i in seq_along(chunks)) {
    results <- c(results, collect_chunk(futures[[i]], chunks[[i]], job))
    report(length(results))
  }
  results
}

is_finished <- function(future) {
  is.null(future) || tryCatch(future::resolved(future), FutureError = function(e) TRUE)
}

# The results of a chunk's `future`. If it could not be launched, its tasks run here.
collect_chunk <- function(future, indices, job) {
  if (is.null(future)) return(run_chunk(indices, job))
  results <- tryCatch(future::value(future), error = identity)
  chunk_results(results, indices)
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
  messages <- vapply(results[is_failure(results)], conditionMessage, "")
  reasons <- sort(table(messages), decreasing = TRUE)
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
  if (length(failures) == 0L) return(NULL)
  commonest <- utils::head(failures, 3L)
  paste0("Failed (", commonest, "): ", names(commonest))
}

# A refit that did not converge is a failed task.
converged_fit <- function(fit) {
  if (!fit$converged) abort("estimation", "The refit did not converge.")
  fit
}
