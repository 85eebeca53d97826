# shellcheck shell=bash
# Source this to enter the pinned Python environment, which is made anew whenever the pins change.
# It lives outside the checkout, as does Cargo's output, so that a fresh clone starts warm.

labarc_enter_environment() {
    local cache="${LABARC_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/labarc}"
    local venv="$cache/venv" pins
    pins="$(dirname "${BASH_SOURCE[0]}")/requirements.txt"

    if ! cmp -s "$pins" "$venv/requirements.txt"; then
        "${PYTHON:-python3}" -m venv --clear "$venv" || return
        "$venv/bin/python" -m pip install --quiet --disable-pip-version-check --no-deps -r "$pins" || return
        # Copied last, so that an interrupted installation starts over.
        cp "$pins" "$venv/requirements.txt" || return
    fi
    export PATH="$venv/bin:$PATH"
    export CARGO_TARGET_DIR="${CARGO_TARGET_DIR:-$cache/target}"
}

labarc_enter_environment
