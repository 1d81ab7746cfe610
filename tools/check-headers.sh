#!/usr/bin/env bash
# Checks src/Makevars against the #include lines: after a header is edited, make must rebuild every
# object whose source reaches it. Also checks that no two types, or R objects, share a name.
# Nothing is compiled.
set -euo pipefail
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
root=$(cd "$(dirname "$0")/.." && pwd)
cp -r "$root/src" "$scratch"
cd "$scratch/src"
sources=$(find * -name '*.cpp')
for source in $sources; do touch "${source%.cpp}.o"; done

for source in $sources; do
  object=${source%.cpp}.o
  # The object's line in make's database, with the wildcards expanded.
  declared=$(make -f Makevars -rpq "$object" | grep "^$object:" || true)
  for header in $(g++ -std=c++17 -nostdinc -I. -MM -MG "$source" | grep -oE '[^ ]+\.h'); do
    if [[ -f $header && "$declared " != *" $header "* ]]; then
      echo "src/Makevars does not say that $object depends on $header."
      exit 1
    fi
  done
done
echo "Every object depends on the headers that it includes."

# The linker would take one type's inline members for the other's, without a word.
twice=$(grep -hoP '^(class|struct) \K\w+(?= (\{|:|final))' *.h */*.h | sort | uniq -d)
if [ -n "$twice" ]; then
  echo "Two headers define a type of the same name:" $twice
  exit 1
fi

# R would keep the later of two definitions, as silently.
twice=$(grep -hoP '^[\w.]+(?= <-)' "$root"/R/*.R | sort | uniq -d)
if [ -n "$twice" ]; then
  echo "Two R files define the same name:" $twice
  exit 1
fi
