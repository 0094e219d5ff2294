#!/usr/bin/env bash
# Builds the library's tests, the examples and the gwhmc program in build/release, and runs all tests.
# Arguments go to CMake, such as -DGWHMC_SHARED_DIR=PATH.
set -euo pipefail
cd "$(dirname "$0")/.."
source .ci/packages.sh

install_packages $program_packages catch2 python3 || echo "Going on without them; CMake fetches missing libraries." >&2
configure release -DGWHMC_BUILD_TESTS=ON "$@"
cmake --build --preset release
ctest --preset release
