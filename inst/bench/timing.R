# Shared by the benchmarks, which are run with Rscript against the installed package.
#
# Peers from CRAN are installed, if need be, under TALLYFIT_BENCH_LIB (by default, in R's cache
# folder for this package), so that they disturb no other library.
library(tallyfit, warn.conflicts = FALSE)
options(width = 120, tallyfit.progress = FALSE)

bench_library <- function(name) {
  root <- Sys.getenv("TALLYFIT_BENCH_LIB", tools::R_user_dir("tallyfit", "cache"))
  dir.create(file.path(root, name), recursive = TRUE, showWarnings = FALSE)
  file.path(root, name)
}

is_installed <- function(package, library = NULL) {
  nzchar(system.file(package = package, lib.loc = library))
}

install_peers <- function(packages, library) {
  if (length(packages) == 0L) return(invisible())
  if (!any(grepl("://", getOption("repos")))) utils::chooseCRANmirror(ind = 1L)
  utils::install.packages(packages, lib = library, quiet = TRUE)
}

need_peers <- function(packages) {
  .libPaths(c(.libPaths(), bench_library("peers")))
  install_peers(Filter(Negate(is_installed), packages), bench_library("peers"))
}

# The median seconds of a whole call, repeated for about `budget` seconds, and its last value.
time_call <- function(call, budget = 2, least = 3L) {
  seconds <- numeric()
  gc()
  while (length(seconds) < least || sum(seconds) < budget) {
    started <- Sys.time()
    value <- call()
    seconds <- c(seconds, as.double(Sys.time() - started, units = "secs"))
    if (seconds[1L] > 10) break
  }
  list(seconds = stats::median(seconds), value = value)
}

# A call of ours that is timed: `data()` makes the input from a seed, and `call(input)` is the call.
# The rest describes it, for a table or a peer. Each file in cases/ has tables of these, as `cases`.
# paired.R times them all, but for those with `paired = FALSE`.
speed_case <- function(label, data, call, ...) {
  list(name = label, data = data, call = call, ...)
}

time_case <- function(case, input = case$data(), ...) {
  force(input)
  time_call(function() case$call(input), ...)
}

# By how many MB `code` raises the process's peak resident memory. Linux only.
peak_memory <- function(code) {
  if (!file.exists("/proc/self/clear_refs")) return(NA_real_)
  status <- function(name) {
    as.double(gsub("\\D", "", grep(name, readLines("/proc/self/status"), value = TRUE))) / 1024
  }
  gc()
  cat("5", file = "/proc/self/clear_refs")
  before <- status("VmRSS")
  force(code)
  status("VmHWM") - before
}

report <- function(title, rows) {
  cat("\n", title, "\n", sep = "")
  print(do.call(rbind, rows), digits = 3L, row.names = FALSE)
}

# Whether to run this part of a script. An argument that names a part leaves out the others.
wanted <- function(part) {
  named <- grep("^--", commandArgs(TRUE), value = TRUE, invert = TRUE)
  length(named) == 0L || part %in% named
}

# One of the surveillance package's data sets.
surveillance_data <- function(name) {
  get(utils::data(list = name, package = "surveillance", envir = environment()))
}

# Its counts as a long table, fitted with a seasonal wave on its first-order neighbours.
district_table <- function(object) {
  y <- object@observed
  data.frame(site = colnames(y)[col(y)], t = c(row(y)), y = c(y), share = c(object@populationFrac))
}

seasonal <- y ~ sinpi(t / 26) + cospi(t / 26) + offset(log(share))

district_fit <- function(object, data = district_table(object), ...) {
  stkalman_count(seasonal, data, ~site, ~t, neighbours = object@neighbourhood == 1, ...)
}

# hhh4 with a seasonal endemic part, an autoregression and the neighbours' counts.
hhh4_fit <- function(object, last = nrow(object@observed)) {
  surveillance::hhh4(object, list(
    end = list(
      f = surveillance::addSeason2formula(~1, period = 52), offset = object@populationFrac
    ),
    ar = list(f = ~1), ne = list(f = ~1, weights = object@neighbourhood == 1), family = "NegBin1",
    subset = 2:last
  ))
}
