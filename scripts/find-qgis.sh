# Sourced by the other scripts. `use_qgis [TOOL...]` finds or installs a QGIS whose Python also has those tools,
# and sets PYTHON and the variables that QGIS needs. It tries, in this order:
#   1. the environment that an earlier run built    2. a QGIS that is already installed
#   3. a new environment from environment.yml       4. apt
# SOIL_MONITOR_QGIS overrides the search: "conda" for that environment, or the path of a Python that has QGIS.

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
CACHE=${XDG_CACHE_HOME:-$HOME/.cache}/soil-monitor
ENVIRONMENT=$CACHE/env
LIBRARIES=(numpy scipy shapely matplotlib osgeo)
DEBIAN_PACKAGES=(qgis python3-qgis python3-scipy python3-shapely python3-matplotlib python3-gdal libopenblas0)

say() { printf '%s\n' "$*" >&2; }

checkout_id() { printf %s "$ROOT" | cksum | cut -d' ' -f1; }

# has_modules PYTHON [MODULE...]
has_modules() {
    "$1" -c 'import importlib.util as u, sys; sys.exit(not all(map(u.find_spec, sys.argv[1:])))' "${@:2}" 2>/dev/null
}

has_qgis() { has_modules "$1" "${LIBRARIES[@]}" && "$1" -c 'import qgis.core' 2>/dev/null; }

environment_is_ready() {
    [ -d "$ENVIRONMENT/share/qgis/python" ] && has_modules "$ENVIRONMENT/bin/python" "${LIBRARIES[@]}" "$@"
}

find_conda() { command -v micromamba || command -v mamba || command -v conda; }

build_environment() {
    local tool
    tool=$(find_conda) || return 1
    say "Installing QGIS 3.44 from conda-forge in $ENVIRONMENT. This happens once, and takes a few minutes."
    if [ -d "$ENVIRONMENT/conda-meta" ]; then
        "$tool" env update --quiet --prefix "$ENVIRONMENT" --file "$ROOT/environment.yml" >&2 <<<y
    else
        "$tool" env create --quiet --yes --prefix "$ENVIRONMENT" --file "$ROOT/environment.yml" >&2
    fi
}

# What activation does, without needing the tool that built the environment, or its shell hook.
enter_environment() {
    PYTHON=$ENVIRONMENT/bin/python
    export CONDA_PREFIX=$ENVIRONMENT QGIS_PREFIX_PATH=$ENVIRONMENT QT_PLUGIN_PATH=$ENVIRONMENT/plugins
    export GDAL_DATA=$ENVIRONMENT/share/gdal GDAL_DRIVER_PATH=$ENVIRONMENT/lib/gdalplugins
    export PROJ_DATA=$ENVIRONMENT/share/proj PROJ_NETWORK=OFF PYTHONNOUSERSITE=1
    export PYTHONPATH=$ENVIRONMENT/share/qgis/python
}

use_environment() {
    { environment_is_ready "$@" || { build_environment && environment_is_ready "$@"; }; } && enter_environment
}

# Development tools that an installed QGIS lacks go in a virtual environment on top of it, never into the system.
add_tools() {
    has_modules "$PYTHON" "$@" && return
    local tools
    tools=$CACHE/tools-$("$PYTHON" -c 'import sys, zlib; print(zlib.crc32((sys.prefix + sys.version).encode()))')
    if ! has_modules "$tools/bin/python" "$@"; then
        say "Installing $* in $tools."
        "$PYTHON" -m venv --system-site-packages "$tools" >&2 &&
            "$tools/bin/python" -m pip install --quiet --disable-pip-version-check "${@/#xdist/pytest-xdist}" >&2 ||
            return 1
    fi
    PYTHON=$tools/bin/python
}

use_installed() {
    for PYTHON in "$(command -v python3)" /usr/bin/python3 /Applications/QGIS*.app/Contents/MacOS/{bin/python3,python}; do
        has_qgis "$PYTHON" && add_tools "$@" && return
    done
    return 1
}

apt_install() {
    local as_root=(env DEBIAN_FRONTEND=noninteractive)
    [ "$(id -u)" = 0 ] || as_root=(sudo "${as_root[@]}")
    "${as_root[@]}" apt-get update -qq >&2 &&
        "${as_root[@]}" apt-get install -y -qq --no-install-recommends "$@" >/dev/null
}

use_apt() {
    command -v apt-get >/dev/null || return 1
    say "Installing QGIS on this system with apt, which needs root: ${DEBIAN_PACKAGES[*]} python3-venv"
    apt_install "${DEBIAN_PACKAGES[@]}" python3-venv && use_installed "$@"
}

find_python() {
    case ${SOIL_MONITOR_QGIS:-} in
        "") if environment_is_ready "$@"; then enter_environment; else
                use_installed "$@" || use_environment "$@" || use_apt "$@"
            fi ;;
        conda) use_environment "$@" ;;
        *) PYTHON=$SOIL_MONITOR_QGIS && has_qgis "$PYTHON" && add_tools "$@" ;;
    esac
}

# Python and the development tools would write their caches into the checkout.
keep_caches_outside() {
    local own
    own=$CACHE/checks/$(checkout_id)
    export RUFF_CACHE_DIR=$own/ruff MYPY_CACHE_DIR=$own/mypy HYPOTHESIS_STORAGE_DIRECTORY=$own/hypothesis
    export PYTEST_ADDOPTS="-o cache_dir='$own/pytest' ${PYTEST_ADDOPTS:-}" PYTHONPYCACHEPREFIX=$CACHE/bytecode
    # Many tests start a Python of their own, which would compile everything again.
    unset PYTHONDONTWRITEBYTECODE
}

use_qgis() {
    if ! find_python "$@"; then
        say "Found no QGIS with ${LIBRARIES[*]} $*${SOIL_MONITOR_QGIS:+ (SOIL_MONITOR_QGIS is $SOIL_MONITOR_QGIS)}."
        say "Install micromamba, mamba or conda and run this again, or install QGIS 3.22 or later from qgis.org"
        say "and set SOIL_MONITOR_QGIS to the path of its Python."
        exit 1
    fi
    # The checkout is the package, whatever its folder is called: a link gives it the package's name.
    LINKS=$CACHE/links/$(checkout_id)
    mkdir -p "$LINKS"
    [ "$LINKS/soil_monitor" -ef "$ROOT" ] || ln -sfn "$ROOT" "$LINKS/soil_monitor"
    local prefix
    prefix=$("$PYTHON" -c 'import sys; print(sys.base_prefix)')
    export PATH=$prefix/bin:$PATH QT_QPA_PLATFORM=${QT_QPA_PLATFORM:-offscreen}
    export PYTHONPATH=$LINKS:$prefix/share/qgis/python/plugins${PYTHONPATH:+:$PYTHONPATH}
}
