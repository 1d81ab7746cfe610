#!/usr/bin/env bash
# Checks src/Makevars against the #include lines: after a header is edited, make must rebuild every
# object whose source reaches it. Nothing is compiled.
set -euo pipefail
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cp -r "$(dirname "$0")/../src" "$scratch"
cd "$scratch/src"
sources=$(find * -name '*.cpp')
for source in $sources; do touch "${source%.cpp}.o"; done

for source in $sources; do
  object=${source%.cpp}.o
  for header in $(g++ -std=c++17 -I. -MM -MG "$source" | grep -oE '[^ ]+\.h' | sort -u); do
    if [ -f "$header" ] && make -f Makevars -q -W "$header" "$object"; then
      echo "src/Makevars does not say that $object depends on $header."
      exit 1
    fi
  done
done
echo "Every object depends on the headers that it includes."
