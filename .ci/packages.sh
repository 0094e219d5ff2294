# Sourced by the scripts that build: install_packages NAME... installs the Debian or Ubuntu packages that are missing.

program_packages="g++ cmake ninja-build libxsimd-dev libfmt-dev libeigen3-dev librandom123-dev
                  libtomlplusplus-dev libcli11-dev nlohmann-json3-dev"

install_packages() {
    if ! command -v dpkg-query > /dev/null; then
        echo "This is not Debian or Ubuntu. The build needs the equivalents of: $*" >&2
        return
    fi
    local package missing=() as_root=()
    for package in "$@"; do
        dpkg-query -W -f='${Status}\n' "$package" 2> /dev/null | grep -q 'ok installed' || missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    if [ "$(id -u)" -ne 0 ]; then
        if ! command -v sudo > /dev/null; then
            echo "Packages are missing. As root, run: apt-get install ${missing[*]}" >&2
            return 1
        fi
        as_root=(sudo)
    fi
    echo "Installing missing packages with apt-get: ${missing[*]}" >&2
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends "${missing[@]}"
}

# One job a core, but no more than one for each 2 GB of memory: the physics templates are large.
jobs=$(getconf _NPROCESSORS_ONLN)
if [ -r /proc/meminfo ]; then
    jobs=$(awk -v cores="$(env -u OMP_NUM_THREADS nproc)" \
        '/^MemTotal/ { fit = int($2 / 1900000); print (fit < 1 ? 1 : fit < cores ? fit : cores) }' /proc/meminfo)
fi
export CMAKE_BUILD_PARALLEL_LEVEL=${CMAKE_BUILD_PARALLEL_LEVEL:-$jobs}
export CTEST_PARALLEL_LEVEL=${CTEST_PARALLEL_LEVEL:-$jobs}
