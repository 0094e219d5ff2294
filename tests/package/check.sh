#!/usr/bin/env bash
# check.sh BUILD: packs a finished build with CPack, unpacks it elsewhere, and uses gwhmc from a separate project
# through find_package, add_subdirectory and FetchContent (which sees the last commit).
set -euo pipefail
source=$(cd "$(dirname "$0")/../.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

cpack --config "$1/CPackConfig.cmake" -G TGZ -B "$scratch/packed"
mkdir "$scratch/prefix"
tar -xzf "$scratch"/packed/*.tar.gz -C "$scratch/prefix" --strip-components=1
"$scratch/prefix/bin/gwhmc" --version
if grep -rlF "$source" "$scratch/prefix/share"; then
    echo "The package refers to the checkout." >&2
    exit 1
fi

for method in find_package add_subdirectory FetchContent; do
    cmake -G Ninja -S "$source/tests/package" -B "$scratch/$method" --log-level=WARNING --no-warn-unused-cli \
        "-DMETHOD=$method" "-DSOURCE=$source" "-DCOMMIT=$(git -C "$source" rev-parse HEAD)" \
        "-DCMAKE_PREFIX_PATH=$scratch/prefix"
    cmake --build "$scratch/$method"
    "$scratch/$method/two_units"
done
(cd "$scratch" && find_package/minimal_hmc)
