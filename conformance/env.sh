# shellcheck shell=bash
# Source this to enter the pinned Python environment, which is made anew whenever the pins change.
# It lives outside the checkout, as does Cargo's output, so that a fresh clone starts warm.

# Prints a Python that trspecfit runs on. Where there is none, uv fetches one.
labarc_find_python() {
    local python pyenv="${PYENV_ROOT:-$HOME/.pyenv}/versions"
    for python in "${PYTHON:-python3.12}" "$pyenv"/3.12*/bin/python python3 python3.13 "$pyenv"/3.13*/bin/python; do
        "$python" -c 'import sys; assert sys.version_info >= (3, 12); print(sys.executable)' 2>/dev/null && return
    done
    python3 -m venv "$1/uv" && "$1/uv/bin/pip" install --quiet uv >&2 &&
        "$1/uv/bin/uv" python install --no-bin 3.12 >&2 && "$1/uv/bin/uv" python find 3.12
}

labarc_enter_environment() {
    local cache="${LABARC_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/labarc}"
    local venv="$cache/venv" folder pins python release
    local install=("$venv/bin/python" -m pip install --quiet --disable-pip-version-check --no-deps)
    folder="$(realpath "$(dirname "${BASH_SOURCE[0]}")")"
    pins="$folder/requirements.txt"

    if ! cmp -s "$pins" "$venv/requirements.txt"; then
        python="$(labarc_find_python "$cache")" && "$python" -m venv --clear "$venv" || return
        "${install[@]}" -r "$pins" || return
        # No release reads both schemas, so each gets a folder of its own.
        for release in 0.13.0 0.20.0; do
            "${install[@]}" --target "$venv/trspecfit/$release" "trspecfit==$release" || return
        done
        # Copied last, so that an interrupted installation starts over.
        cp "$pins" "$venv/requirements.txt" || return
    fi
    export PATH="$venv/bin:$PATH" LABARC_TRSPECFIT="$venv/trspecfit"
    export PYTHONPATH="$folder/benchmarks:$folder/generators:$folder/judges"
    export CARGO_TARGET_DIR="${CARGO_TARGET_DIR:-$cache/target}"
}

labarc_enter_environment
