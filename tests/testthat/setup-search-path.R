# A parallel run attaches the package before R's default ones, so that utils::zip() would mask our
# zip(). They go below it, as they are for a user.
for (package in getOption("defaultPackages")) {
  library(package, character.only = TRUE, pos = match("package:tallyfit", search()) + 1L)
}
