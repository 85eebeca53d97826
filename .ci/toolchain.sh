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
    RUSTFLAGS='-Ctarget-feature=+crt-static --cfg getrandom_backend="linux_getrandom"'"${more_flags:+ $more_flags}" \
        cargo "$1" --locked --target "$(rustc --print host-tuple)" "${@:2}"
}

# Builds the command that ships, and prints its path.
build_shipped() {
    # Loops are vectorised only at link time, and not at all at the profile's level.
    # With this threshold, what is built for size inlines a little more, and all else no more than it has.
    local flags=(-Copt-level=2 -Cllvm-args=-inline-threshold=25) host
    # With frame pointers, the tables for unwinding are a fifth smaller.
    local more_flags=-Cforce-frame-pointers=yes
    # Parquet's zstd is used only at levels that need none of its slowest searches.
    local -x CFLAGS="${CFLAGS-}$(printf ' -DZSTD_EXCLUDE_%s_BLOCK_COMPRESSOR' BTLAZY2 BTOPT BTULTRA)"
    host="$(rustc --print host-tuple)"
    # These merge equal functions and pack the relocations. They need Rust's own linker, and glibc 2.36.
    if [[ $host == x86_64-unknown-linux-gnu ]] && printf '%s\n' "glibc 2.36" "$(getconf GNU_LIBC_VERSION)" | sort -CV; then
        flags+=("-Clink-arg=-Wl,--icf=all,-z,pack-relative-relocs")
    fi
    cargo_static rustc --profile dist -p labarc --bin labarc -- "${flags[@]}" >&2 || return
    echo "$CARGO_TARGET_DIR/$host/dist/labarc"
}

# Prints a folder with that command, so that what ships is what is tested, and with the test driver. The
# driver is built as a user of the libraries would, with the command's features to share `cargo install`'s work.
build_static() {
    local command folder="$CARGO_TARGET_DIR/static"
    command="$(build_shipped)" || return
    cargo_static build --release -p labarc -p h5lite-driver --bin h5lite-driver >&2 || return
    mkdir -p "$folder"
    ln -f "$command" "$CARGO_TARGET_DIR/$(rustc --print host-tuple)/release/h5lite-driver" "$folder"
    realpath "$folder"
}

# Builds the command and the test driver as `cargo test --workspace` does, which thus compiles nothing
# twice, and prints their folder.
build_debug() {
    cargo build --workspace --all-targets --locked >&2 || return
    realpath "$CARGO_TARGET_DIR/debug"
}

# Prints the folder of the command that is to be tested.
build_for_tests() {
    if [[ -n ${LABARC_QUICK-} ]]; then build_debug; else build_static; fi
}

# Takes a crate and its version, and prints its path. It is built once, in the cache.
cargo_tool() {
    local root="$CARGO_TARGET_DIR/tools/$1-$2"
    [[ -x $root/bin/$1 ]] ||
        CARGO_PROFILE_DEV_DEBUG=false CARGO_TARGET_DIR="$CARGO_TARGET_DIR/tools/build" \
            cargo install --quiet --debug --locked --root "$root" "$1@$2" >&2 || return
    echo "$root/bin/$1"
}

# Takes a package of conda-forge, as NAME=VERSION, and prints the folder of its programs.
conda_tools() {
    local prefix="$CARGO_TARGET_DIR/tools/${1/=/-}"
    [[ -d $prefix/bin ]] || micromamba create --quiet --yes --prefix "$prefix" --channel conda-forge "$1" >&2 || return
    echo "$prefix/bin"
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
