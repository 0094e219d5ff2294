#!/usr/bin/env bash
# Makes the ensemble of production.toml from nothing, in runs/ of the working directory. That takes two cores about a
# day. It can be stopped at any time, and the same command continues it.
#
#     examples/production.sh PROGRAM
set -euo pipefail
program=${1:?give the path of the gwhmc program}
inputs=$(dirname "$0")

# A run that is stopped by a signal ends with status 0, so each stage is known to be complete by its last file.
stage() {
    local last=$1
    shift
    [[ -e $last ]] || "$program" run "$@"
    [[ -e $last ]] || exit 0
}

# 1. A quenched field with half the time extent.
quenched=runs/production_start/configuration_000060.nersc
stage $quenched "$inputs/production_start.toml" --set lattice.extents=12x12x12x12

# 2. The quarks settle on that lattice. All of this run is warm-up, which accepts a large dH, so few steps suffice.
half=runs/production_half/configuration_000016.nersc
stage $half "$inputs/production.toml" --set lattice.extents=12x12x12x12 --set hmc.start=$quenched \
    --set hmc.trajectories=16 --set hmc.warmup=16 --set hmc.length=2 --set hmc.steps=4 \
    --set "hmc.hasenbusch=[0.1, 0.5]" --set topology.check_every=0 --set output.directory=runs/production_half

# 3. Two copies of that field fill the lattice, and part. The kernel's low modes settle, which takes the longest.
full=runs/production_full/configuration_000016.nersc
stage $full "$inputs/production.toml" --set hmc.start=$half --set hmc.repeat_start=true \
    --set hmc.trajectories=16 --set output.directory=runs/production_full

# 4. The ensemble. Its warm-up chooses the steps on a field that is as rough as those to come.
"$program" run "$inputs/production.toml" --set hmc.start=$full
