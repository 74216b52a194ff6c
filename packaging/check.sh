#!/usr/bin/env bash
# Runs an installed or bundled hsu from another folder, with and without its window.
# Usage: packaging/check.sh PROGRAM    (needs xvfb-run)
set -euo pipefail

program=$(realpath "$1")
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
cd "$folder"

"$program" --headless --demo -o first --also filled,library,figure,classes,uncertainty
test -s first/demo/figure.pdf
"$program" --info first/demo/filled.tif | grep -F EPSG:32631
cp first/demo/filled.tif a.tif
cp first/demo/filled.tif b.tif
"$program" --headless a.tif b.tif -o batch --jobs 2 --library first/demo/endmembers.sli
"$program" --headless a.tif -o classes --classes first/demo/endmembers.sli
"$program" --headless --demo -o second 2>messages
if grep Compiling messages; then exit 1; fi

# The window notes a cube among its recent files once it is on screen.
XDG_CONFIG_HOME=$folder QT_QPA_PLATFORM=xcb xvfb-run -a bash -ec '
    "$0" a.tif 2>messages &
    for _ in $(seq 600); do grep -qs recent hsu/hsu.conf && break; sleep 0.1; done
    sleep 2
    kill $! && wait $!
' "$program" || { cat messages; exit 1; }
if grep -A 30 Traceback messages; then exit 1; fi
grep -q geometry hsu/hsu.conf
echo "$program works"
