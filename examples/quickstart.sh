#!/usr/bin/env bash
# Builds the gwhmc program for SU(3) in 4D and runs a short simulation with two flavours of overlap quarks on 4^4.
# Arguments go to `gwhmc run`: --set hmc.trajectories=500 takes the same run further.
set -euo pipefail
cd "$(dirname "$0")/.."
source .ci/packages.sh

install_packages $program_packages || echo "Going on without them; CMake fetches missing libraries." >&2
configure quickstart
echo "Compiling the program; this takes a minute or two." >&2
cmake --build --preset quickstart

build/quickstart/bin/gwhmc run examples/quickstart.toml --set output.directory=runs/quickstart "$@"
build/quickstart/bin/gwhmc report runs/quickstart
echo "The program is build/quickstart/bin/gwhmc. The history and configurations are in runs/quickstart." >&2
