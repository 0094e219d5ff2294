# Sourced by the scripts that build. It gets what they need, with root or without, and chooses the number of jobs.

program_packages="g++ cmake ninja-build git ca-certificates libxsimd-dev libfmt-dev libeigen3-dev librandom123-dev
                  libtomlplusplus-dev libcli11-dev nlohmann-json3-dev"

# Whether sudo will serve. It is left to ask for a password only at a terminal, and only of an administrator.
may_use_sudo() {
    command -v sudo > /dev/null || return 1
    sudo -n true 2> /dev/null || { [ -t 0 ] && id -Gn | grep -qwE 'sudo|admin|wheel'; }
}

# install_packages NAME... installs the Debian or Ubuntu packages that are missing, and fails if it cannot.
# It passes over those that this release of the system does not have.
install_packages() {
    if ! command -v dpkg-query > /dev/null; then
        echo "This is not Debian or Ubuntu. The build needs the equivalents of: $*" >&2
        return 0
    fi
    local package missing=() offered=() as_root=(env)
    for package in "$@"; do
        dpkg-query -W -f='${Status}\n' "$package" 2> /dev/null | grep -q 'ok installed' || missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    if [ "$(id -u)" -ne 0 ]; then
        if ! may_use_sudo; then
            echo "Only root can install these missing packages: ${missing[*]}" >&2
            return 1
        fi
        as_root=(sudo env)
    fi
    echo "Installing missing packages with apt-get: ${missing[*]}" >&2
    "${as_root[@]}" apt-get update -qq || return 1
    for package in "${missing[@]}"; do
        if apt-cache show "$package" > /dev/null 2>&1; then
            offered+=("$package")
        else
            echo "This system offers no package $package." >&2
        fi
    done
    [ ${#offered[@]} -gt 0 ] || return 0
    "${as_root[@]}" DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends "${offered[@]}"
}

# configure PRESET ARGUMENT... runs CMake, which fetches the libraries that are still missing or too old.
configure() {
    local preset=$1 options=(--log-level=NOTICE -DGWHMC_FETCH=ON)
    shift
    if ! command -v cmake > /dev/null; then
        echo "The build needs CMake 3.21 or later: load its module, or get it from Spack or conda." >&2
        return 1
    fi
    # A build folder keeps the generator that it was made with.
    if [ -f "build/$preset/Makefile" ] || ! command -v ninja > /dev/null; then
        options+=(-G "Unix Makefiles")
    fi
    [ -z "${GWHMC_FETCH_MIRROR:-}" ] || options+=("-DGWHMC_FETCH_MIRROR=$GWHMC_FETCH_MIRROR")
    cmake --preset "$preset" "${options[@]}" "$@"
}

# count_jobs CORES MEMINFO CGROUP prints one job a core, but no more than one for each 2 GB of memory: the physics
# templates are large. A container states its share of both in the folder CGROUP.
count_jobs() {
    local file limits=()
    for file in "$3"/{cpu.max,memory.max,cpu/cpu.cfs_period_us,cpu/cpu.cfs_quota_us,memory/memory.limit_in_bytes}; do
        [ ! -r "$file" ] || limits+=("$file")
    done
    awk -v jobs="$1" '
        function at_most(count) { if (count < jobs) jobs = count < 1 ? 1 : int(count) }
        /^MemTotal/ { at_most($2 / 1900000) }
        $1 !~ /^[0-9]+$/ { next }
        FILENAME ~ /cpu\.max$/ { at_most($1 / $2) }
        FILENAME ~ /period_us$/ { period = $1 }
        FILENAME ~ /quota_us$/ { at_most($1 / period) }
        FILENAME ~ /(memory\.max|in_bytes)$/ { at_most($1 / 1900000000) }
        END { print jobs }' "$2" ${limits[@]+"${limits[@]}"}
}

jobs=$(getconf _NPROCESSORS_ONLN)
if [ -r /proc/meminfo ]; then
    jobs=$(count_jobs "$(env -u OMP_NUM_THREADS nproc)" /proc/meminfo /sys/fs/cgroup)
fi
export CMAKE_BUILD_PARALLEL_LEVEL=${CMAKE_BUILD_PARALLEL_LEVEL:-$jobs}
export CTEST_PARALLEL_LEVEL=${CTEST_PARALLEL_LEVEL:-$jobs}
