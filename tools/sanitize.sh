#!/usr/bin/env bash
# Runs the tests under AddressSanitizer and UBSan, with Eigen's assertions on. Needs Linux and GCC.
# The instrumented package goes into a temporary library. Any report fails the run.
# An argument is a pattern for the test files to run.
set -euo pipefail
cd "$(dirname "$0")/.."
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
Rscript -e 'source("tools/dependencies.R")' \
  -e 'invisible(install_missing(requirements(".", c("Imports", "LinkingTo", "Suggests"))))'

mkdir "$scratch/library" "$scratch/tallyfit"
cp -r DESCRIPTION NAMESPACE R data src "$scratch/tallyfit"
checks="-fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all"
cat > "$scratch/Makevars" <<MAKEVARS
CXX17 = g++ $checks
CXX17FLAGS = -O1 -g1 -fno-omit-frame-pointer -UNDEBUG -D_GLIBCXX_ASSERTIONS
MAKEVARS
R_MAKEVARS_USER="$scratch/Makevars" MAKEFLAGS=-j2 \
  R CMD INSTALL --preclean --no-test-load --no-byte-compile -l "$scratch/library" "$scratch/tallyfit"

# R itself is not instrumented, so the runtime must be loaded first; and R never frees at exit.
# The test processes inherit these settings, and each writes a report of its own.
LD_PRELOAD="$(g++ -print-file-name=libasan.so) $(g++ -print-file-name=libstdc++.so)" \
  ASAN_OPTIONS="detect_leaks=0:log_path=$scratch/report" \
  UBSAN_OPTIONS="print_stacktrace=1:log_path=$scratch/report" \
  R_LIBS="$scratch/library${R_LIBS:+:$R_LIBS}" \
  Rscript -e 'source("tools/run-tests.R")' -e 'run_tests(".", commandArgs(TRUE))' "${1:-.}" ||
  failed=1
if compgen -G "$scratch/report*" > /dev/null; then
  cat "$scratch"/report*
  failed=1
fi
[ -z "${failed:-}" ] && echo "The sanitizers found nothing."
