# Times every call in cases/ under the installed tallyfit and under another version, in one run:
#   Rscript inst/bench/paired.R LIBRARY [PATTERN]
# LIBRARY holds the other version, and the regular expression PATTERN picks cases by their labels.
# Install both in the same way, as R code that is not byte-compiled is slower.
#
# Each version has its own process. The two take turns, so that a change in the machine's speed
# touches both. The exit status is 1 if a call is too slow, or fails.
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)[1L])
folder <- normalizePath(dirname(script))
source(file.path(folder, "timing.R"))
need_peers(c("callr", "sandwich", "surveillance", "fabletools", "tsibble"))

other_library <- commandArgs(TRUE)[1L]
pattern <- c(commandArgs(TRUE)[-1L], "")[1L]
if (is.na(other_library) || !is_installed("tallyfit", other_library)) {
  stop("The first argument must be a library that holds another version of tallyfit.")
}

# No call may take more than this many times as long as under the other version.
slowest_ratio <- 1.1
# Checksums are shown as equal within this relative difference.
same_checksum <- 1e-8
# A quick call is repeated for this long in each turn.
turn_seconds <- 0.02
# A case has this many rounds, but stops after the first if that has taken `long_round` seconds,
# and after a later one if all have taken `case_seconds`.
rounds_wanted <- 6L
long_round <- 3
case_seconds <- 0.5

# Calls a function of paired-worker.R in that process, and waits for it.
ask <- function(process, name, ...) {
  process$run(function(name, ...) get(name)(...), list(name, ...))
}

start_process <- function(libraries) {
  process <- callr::r_session$new(callr::r_session_options(libpath = libraries), wait_timeout = 6e4)
  for (file in c("timing.R", "paired-worker.R")) ask(process, "source", file.path(folder, file))
  message("tallyfit ", ask(process, "getNamespaceVersion", "tallyfit"), " is in ",
          ask(process, "find.package", "tallyfit"))
  process
}

processes <- list(
  own = start_process(.libPaths()),
  other = start_process(c(normalizePath(other_library), .libPaths()))
)

# Adds to `rounds`, which has a row for each. The processes go first in turn.
add_rounds <- function(rounds, wanted, seconds) {
  started <- Sys.time()
  for (i in seq_len(wanted)) {
    order <- if (NROW(rounds) %% 2L == 0L) c("own", "other") else c("other", "own")
    turns <- lapply(processes[order], ask, "take_turn", turn_seconds)
    rounds <- rbind(rounds, as.data.frame(t(unlist(turns))))
    if (Sys.time() > started + if (i == 1L) long_round else seconds) break
  }
  rounds
}

median_ratio <- function(rounds) stats::median(rounds$own.seconds / rounds$other.seconds)

# A case that looks slow gets more rounds, so that one disturbance does not mark it.
time_both <- function(label) {
  for (process in processes) ask(process, "prepare_case", label)
  rounds <- add_rounds(NULL, rounds_wanted, case_seconds)
  if (median_ratio(rounds) > slowest_ratio) {
    rounds <- add_rounds(rounds, rounds_wanted, 4 * case_seconds)
  }
  rounds
}

describe_gap <- function(own, other) {
  if (is.na(own) && is.na(other)) return("")
  if (isTRUE(all.equal(other, own, tolerance = same_checksum))) return("same")
  format(own - other, digits = 2L)
}

row_format <- "%-78s %9s %9s %6s %6s %8s %s\n"

# Prints a case's row, and returns whether it passed.
compare_case <- function(label) {
  rounds <- tryCatch(time_both(label), error = identity)
  if (inherits(rounds, "error")) {
    cat(label, "FAILED:", conditionMessage(rounds), "\n")
    return(FALSE)
  }
  milliseconds <- function(seconds) format(1000 * stats::median(seconds), digits = 3L)
  ratio <- median_ratio(rounds)
  cat(sprintf(
    row_format, label, milliseconds(rounds$own.seconds), milliseconds(rounds$other.seconds),
    sprintf("%.2f", ratio), nrow(rounds),
    describe_gap(rounds$own.checksum[1L], rounds$other.checksum[1L]),
    if (ratio > slowest_ratio) "SLOWER" else ""
  ))
  ratio <= slowest_ratio
}

labels <- lapply(processes, ask, "load_cases", file.path(folder, "cases"))$own
labels <- grep(pattern, labels, value = TRUE)
if (length(labels) == 0L) stop("No case matches the pattern.")

cat("The ratio is the median over the rounds, of the installed version's time to the other's.\n")
cat("The gap is its log-likelihood less the other's, or likewise for the sum of a result.\n\n")
cat(sprintf(row_format, "case", "ms", "other_ms", "ratio", "rounds", "gap", ""))
passed <- vapply(labels, compare_case, NA)
for (process in processes) process$close()

cat("\nFailed, or over ", slowest_ratio, ": ", sum(!passed), " of ", length(passed), "\n", sep = "")
writeLines(labels[!passed])
quit(status = if (all(passed)) 0L else 1L)
