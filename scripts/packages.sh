# Functions that fetch what a check needs, for other scripts to source.

# Installs the Debian packages among the arguments that are missing.
install_packages() {
    dpkg -s "$@" &>/dev/null && return
    local sudo=()
    ((EUID == 0)) || sudo=(sudo)
    "${sudo[@]}" apt-get update -qq
    "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -qq --no-install-recommends "$@"
}

# Debian's toolchain comes with the standard library's source.
install_debians_rust() {
    install_packages rustc-web cargo-web rust-web-src
}

# Runs `cargo $3` for target $1, whose standard library consists of the crates $2.
cargo_for() {
    local target=$1 std_crates=$2 command=$3
    shift 3
    if [[ -d $(rustc --print target-libdir --target "$target") ]] ||
        timeout 15 rustup target add "$target" &>/dev/null; then
        cargo "$command" --target "$target" --target-dir target/cross "$@"
    else
        cargo_with_std "$target" "$std_crates" "$command" "$@"
    fi
}

# The same, but builds the standard library in any case, so that RUSTFLAGS apply to it.
cargo_with_std() {
    local target=$1 std_crates=$2 command=$3
    shift 3
    install_debians_rust
    # It is named by path, so that it neither depends on nor changes which toolchain PATH finds.
    RUSTC=/usr/bin/rustc RUSTC_BOOTSTRAP=1 /usr/bin/cargo "$command" \
        -Zbuild-std="$std_crates" --target "$target" --target-dir target/build-std "$@"
}
