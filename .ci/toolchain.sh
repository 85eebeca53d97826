# shellcheck shell=bash
# Source this for the ways to install tools, and to build for a static or a foreign target.

export CARGO_TARGET_DIR="${CARGO_TARGET_DIR:-${LABARC_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/labarc}/target}"

as_root() {
    if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

# Takes PROGRAM_OR_PATH=PACKAGE pairs, and installs the Debian packages of those that are missing.
need() {
    local pair missing=()
    for pair; do
        [[ -e ${pair%=*} ]] || command -v "${pair%=*}" >/dev/null || missing+=("${pair#*=}")
    done
    ((${#missing[@]})) || return 0
    # apt does not wait for another apt.
    local apt=(as_root flock /var/lib/apt env DEBIAN_FRONTEND=noninteractive apt-get)
    "${apt[@]}" update -qq
    "${apt[@]}" install -y -qq --no-install-recommends "${missing[@]}" >&2
}

# A static program cannot look up getrandom() by name, and would fall back on /dev/urandom.
cargo_static() {
    RUSTFLAGS='-Ctarget-feature=+crt-static --cfg getrandom_backend="linux_getrandom"' \
        cargo "$@" --locked --target "$(rustc --print host-tuple)"
}

# Builds the static command and the test driver, and prints their folder. The tests and the release
# share this one build, so what ships is what was tested.
build_static() {
    cargo_static build --release -p labarc -p h5lite-driver >&2 || return
    realpath "$CARGO_TARGET_DIR/$(rustc --print host-tuple)/release"
}

has_std_for() {
    [[ -d $(rustc --print target-libdir --target "$1") ]] || timeout 180 rustup target add "$1"
}

# Runs `cargo SUBCOMMAND ARGUMENTS...` for TARGET, which comes first. Where rustup cannot install
# that target's standard library, Debian's Rust builds it from source.
cargo_for() {
    local target="$1" subcommand="$2"
    shift 2
    if has_std_for "$target"; then
        cargo "$subcommand" --locked --target "$target" "$@"
        return
    fi
    need /usr/share/doc/rustc-web=rustc-web /usr/share/doc/cargo-web=cargo-web /usr/share/doc/rust-web-src=rust-web-src
    local runtime=panic_unwind
    [[ $target != wasm32-* ]] || runtime=panic_abort
    RUSTC=/usr/bin/rustc RUSTC_BOOTSTRAP=1 \
        CARGO_TARGET_WASM32_UNKNOWN_UNKNOWN_LINKER="$(rustc --print target-libdir)/../bin/rust-lld" \
        /usr/bin/cargo "$subcommand" --locked --target "$target" "-Zbuild-std=std,$runtime" "$@"
}
