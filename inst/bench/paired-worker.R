# What each of the two processes of paired.R runs, after timing.R.
worker <- new.env()

# Reads every file of cases/, and returns the labels of the cases: "file/table/name".
load_cases <- function(folder) {
  worker$cases <- list()
  for (path in list.files(folder, full.names = TRUE)) {
    file <- new.env()
    sys.source(path, file)
    for (table in names(file$cases)) {
      for (case in file$cases[[table]]) {
        if (isFALSE(case$paired)) next
        label <- paste(tools::file_path_sans_ext(basename(path)), table, case$name, sep = "/")
        worker$cases[[label]] <- case
      }
    }
  }
  grDevices::png(tempfile())
  names(worker$cases)
}

# Makes a case's input, unless the case before it had the same.
prepare_case <- function(label) {
  case <- worker$cases[[label]]
  if (!identical(case$data, worker$case$data)) {
    worker$case <- NULL
    worker$input <- NULL
    worker$input <- case$data()
  }
  worker$case <- case
  gc()
  NULL
}

# One number by which to compare what two versions return: a fit's log-likelihood, or the sum of
# the numbers in a vector, table or plain list. NA for anything else.
checksum <- function(value) {
  if (inherits(value, "tallyfit")) return(value$loglik)
  if (is.numeric(value)) return(sum(as.double(value), na.rm = TRUE))
  if (!is.data.frame(value) && (is.object(value) || !is.list(value))) return(NA_real_)
  parts <- vapply(value, checksum, 0)
  if (all(is.na(parts))) NA_real_ else sum(parts, na.rm = TRUE)
}

# Repeats the prepared call for `budget` seconds, at least once, and each time from the same seed.
take_turn <- function(budget) {
  seconds <- numeric()
  while (sum(seconds) < budget) {
    set.seed(1)
    started <- Sys.time()
    value <- worker$case$call(worker$input)
    seconds <- c(seconds, as.double(Sys.time() - started, units = "secs"))
  }
  c(seconds = stats::median(seconds), checksum = checksum(value))
}
