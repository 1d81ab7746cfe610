# Installs what DESCRIPTION asks for, and the package itself. The other scripts use it.

# The first library on the path if it can be written to; otherwise the user's own, made if need be.
writable_library <- function() {
  if (file.access(.libPaths()[1L], 2L) != 0L) {
    own <- path.expand(strsplit(Sys.getenv("R_LIBS_USER"), .Platform$path.sep)[[1L]][1L])
    dir.create(own, recursive = TRUE, showWarnings = FALSE)
    .libPaths(c(own, .libPaths()))
  }
  Sys.setenv(R_LIBS = paste(.libPaths(), collapse = .Platform$path.sep))
  .libPaths()[1L]
}

# The least version of each package in the given fields of DESCRIPTION.
requirements <- function(root, fields) {
  entries <- read.dcf(file.path(root, "DESCRIPTION"), fields)
  entries <- trimws(unlist(strsplit(entries[!is.na(entries)], ",")))
  versions <- ifelse(grepl(">=", entries), gsub(".*>= *|\\)", "", entries), "0.0")
  stats::setNames(versions, sub("[ (].*", "", entries))
}

unmet <- function(needed) {
  met <- mapply(function(package, version) {
    nzchar(system.file(package = package)) && utils::packageVersion(package) >= version
  }, names(needed), needed)
  unique(names(needed)[!met])
}

# Debian's binary packages take seconds where CRAN's sources take minutes, but only root has them.
install_from_debian <- function(packages) {
  usable <- Sys.info()[["effective_user"]] == "root" && nzchar(Sys.which("apt-get")) &&
    startsWith(R.home(), "/usr/lib/R")
  if (!usable || length(packages) == 0L) return(invisible())
  system2("apt-get", c("update", "-qq"))
  known <- system2("apt-cache", c("pkgnames", "r-cran-"), stdout = TRUE)
  found <- intersect(paste0("r-cran-", tolower(packages)), known)
  if (length(found) == 0L) return(invisible())
  system2(
    "apt-get", c("install", "-y", "-qq", "--no-install-recommends", found),
    env = "DEBIAN_FRONTEND=noninteractive", stdout = FALSE
  )
}

choose_mirror <- function() {
  if (!any(grepl("://", getOption("repos")))) utils::chooseCRANmirror(ind = 1L)
}

# Uses both cores, and leaves out the debugging symbols, which take a third of the time and nearly
# all of the space. A user's own settings stay.
build_quickly <- function() {
  if (!nzchar(Sys.getenv("MAKEFLAGS"))) Sys.setenv(MAKEFLAGS = "-j2")
  if (nzchar(Sys.getenv("R_MAKEVARS_USER"))) return(invisible())
  own <- unlist(lapply(tools::makevars_user(), readLines))
  flags <- paste0(c("C", "CXX", "CXX11", "CXX14", "CXX17"), "FLAGS += -g0")
  Sys.setenv(R_MAKEVARS_USER = tempfile("Makevars"))
  writeLines(c(own, flags), Sys.getenv("R_MAKEVARS_USER"))
}

# Returns the packages that could not be had. CRAN's own come with newer versions of whatever they
# need, as tsibble and fabletools do of dplyr, vctrs and rlang.
install_missing <- function(needed) {
  library <- writable_library()
  build_quickly()
  install_from_debian(unmet(needed))
  if (length(unmet(needed)) > 0L) {
    choose_mirror()
    below <- unique(unlist(tools::package_dependencies(unmet(needed), recursive = TRUE)))
    install_from_debian(setdiff(below, rownames(utils::installed.packages())))
    utils::install.packages(unmet(needed), lib = library, Ncpus = 2L)
  }
  unmet(needed)
}

install_tallyfit <- function(root) {
  missing <- install_missing(requirements(root, c("Imports", "LinkingTo")))
  if (length(missing) > 0L) stop("Could not install: ", toString(missing), call. = FALSE)
  # Object files left by a debugging build would otherwise be linked in as they are.
  arguments <- c("CMD", "INSTALL", "--preclean", "-l", shQuote(writable_library()), shQuote(root))
  if (system2(file.path(R.home("bin"), "R"), arguments) != 0L) {
    stop("tallyfit could not be installed.", call. = FALSE)
  }
}
