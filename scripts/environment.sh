# shellcheck shell=bash
# Sourced by the other scripts: installs what is missing and builds what is stale.

root=$(cd "$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")/.." && pwd)
build=${OSA_BUILD_DIR:-$root/build}
if [ -z "${OSA_BUILD_DIR:-}" ] && { [ ! -w "$root" ] || { [ -e "$build" ] && [ ! -w "$build" ]; }; }; then
    build=${XDG_CACHE_HOME:-$HOME/.cache}/gr-osa/$(printf %s "$root" | cksum | cut -d' ' -f1)
fi

# Without cached bytecode, every command would compile the package again as it starts.
unset PYTHONDONTWRITEBYTECODE

packages_to_run=(
    gnuradio gnuradio-dev cmake g++ make pkg-config pybind11-dev python3-dev libfftw3-dev
    libspdlog-dev libsoapysdr-dev uhd-soapysdr python3-scipy python3-matplotlib python3-zmq
    python3-click python3-rich python3-jsonschema python3-tomli-w python3-soundfile
)
# Python 3.10 has no tomllib.
if grep -qs '^default-version = python3.10$' /usr/share/python3/debian_defaults; then
    packages_to_run+=(python3-tomli)
fi
packages_to_package=(dpkg-dev file git python3-venv)

fail() {
    echo "gr-osa: $*" >&2
    exit 1
}

on_debian() {
    grep -Eqs '^ID(_LIKE)?=.*debian' "${OSA_OS_RELEASE:-/etc/os-release}"
}

install_packages() {
    on_debian || return 0
    local installed name missing=() as_root=()
    installed=$(dpkg-query -W -f '${db:Status-Status} ${Package}\n' "$@" 2>/dev/null || true)
    for name in "$@"; do
        grep -qxF "installed $name" <<<"$installed" || missing+=("$name")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    local remedy="as root, run: apt-get update && apt-get install ${missing[*]}"
    if [ "$(id -u)" -ne 0 ]; then
        command -v sudo >/dev/null || fail "packages are missing; $remedy"
        as_root=(sudo)
    fi
    echo "gr-osa: installing ${#missing[@]} packages, which takes a few minutes: ${missing[*]}" >&2
    local log
    log=$(mktemp)
    # sudo asks for its password on the terminal itself, so all other output can go to the log.
    { "${as_root[@]}" apt-get update &&
        "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
            apt-get install -y --no-install-recommends "${missing[@]}"; } >"$log" 2>&1 </dev/null || {
        tail -n 20 "$log" >&2
        fail "packages could not be installed (all output is in $log); $remedy"
    }
    rm -f "$log"
}

say_what_to_install() {
    fail "$1. Install GNU Radio 3.10 with its headers, CMake, a C++17 compiler, pybind11, FFTW,
VOLK, SoapySDR with its headers, and for GNU Radio's Python (3.10 or later): SciPy, Matplotlib,
pyzmq, click, rich, jsonschema, tomli-w and, on Python 3.10, tomli. If that Python is not on PATH,
name it in OSA_PYTHON."
}

configure() {
    local found
    found=$("$root/scripts/find-python") || say_what_to_install "no Python imports gnuradio"
    command -v cmake >/dev/null || say_what_to_install "cmake is missing"
    "$found" -c 'import sys, scipy, matplotlib, zmq, click, rich, jsonschema, tomli_w
__import__("tomllib" if sys.version_info >= (3, 11) else "tomli")' 2>/dev/null ||
        say_what_to_install "$found lacks a module"
    echo "gr-osa: building in $build, which takes a few minutes the first time" >&2
    cmake -S "$root" -B "$build" -DPYTHON_EXECUTABLE="$found" "$@" >"$build/log" 2>&1 || {
        cat "$build/log" >&2
        say_what_to_install "CMake failed"
    }
}

# Arguments are CMake options. Sets `python`; the package is then in $build/python.
build_module() {
    mkdir -p "$build"
    (
        # Several commands may start at once.
        if command -v flock >/dev/null; then flock 9; fi
        if [ $# -gt 0 ] || [ ! -f "$build/Makefile" ]; then configure -G "Unix Makefiles" "$@"; fi
        cmake --build "$build" -j "${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}" >"$build/log" 2>&1 || {
            cat "$build/log" >&2
            fail "the build failed"
        }
    ) 9>"$build/lock" </dev/null || exit 1
    python=$(sed -n 's/^PYTHON_EXECUTABLE:[A-Z]*=//p' "$build/CMakeCache.txt")
}
