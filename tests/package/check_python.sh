#!/usr/bin/env bash
# check_python.sh PYTHON: makes a source archive with this interpreter's `build`, installs its smallest case into a new
# environment elsewhere, and runs a trajectory there.
set -euo pipefail
source=$(cd "$(dirname "$0")/../.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

"$1" -m build --sdist --outdir . "$source" > build.log || { cat build.log; exit 1; }
"$1" -m venv environment
environment/bin/pip install --quiet --config-settings cmake.define.GWHMC_PROGRAM_UNITS=U1_2D ./gwhmc-*.tar.gz
environment/bin/python - << 'END'
from importlib import metadata, resources
import gwhmc

assert gwhmc.__version__ == metadata.version("gwhmc")
assert all((resources.files(gwhmc) / name).is_file() for name in ("py.typed", "_core.pyi"))
links = gwhmc.Links.cold("U1", (6, 6))
assert gwhmc.Hmc(links, beta=2.0, mass=0.2).trajectory().accepted and links.plaquette() < 1
END
