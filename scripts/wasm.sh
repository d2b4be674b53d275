# Sourced after common.sh. Defines wasm_cargo, which is cargo for wasm32-unknown-unknown.
#
# If the toolchain lacks that target, Debian's Rust is unpacked under target/ and builds the standard
# library from its source. It is not installed, because its packages conflict with rustup.

WASM=wasm32-unknown-unknown
debian_rust=${CARGO_TARGET_DIR:-$PWD/target}/debian-rust

unpack_debian_rust() {
    echo "Rust has no $WASM target here, so Debian's is unpacked into $debian_rust." >&2
    local downloads standard llvm
    downloads=$(mktemp -d)
    as_root apt-get update -qq
    standard=$(dependency_of libstd-rust-web-dev 'libstd-rust-web-[0-9.]+')
    llvm=$(dependency_of "$standard" 'libllvm[0-9]+')
    install_packages "Debian's cargo and linker need these." "$llvm" "lld-${llvm#libllvm}" \
        $(dependency_of cargo-web 'lib(curl|git2|sqlite|ssh2)[^ ]*')
    (cd "$downloads" && apt-get download -qq rustc-web cargo-web rust-web-src libstd-rust-web-dev \
        "$standard" 2> /dev/null)
    for package in "$downloads"/*.deb; do dpkg -x "$package" "$debian_rust.part"; done
    ln -sf "$(command -v "wasm-ld-${llvm#libllvm}")" "$debian_rust.part/usr/bin/wasm-ld"
    rm -r "$downloads"
    mv "$debian_rust.part" "$debian_rust"
}

dependency_of() {
    apt-cache depends "$1" | grep -oP "Depends: \K$2$" | sort -u
}

# wasm_cargo COMMAND ARGUMENT...
wasm_cargo() {
    if [ -d "$(rustc --print target-libdir --target $WASM)" ]; then
        cargo "$1" --target $WASM "${@:2}"
        return
    fi
    command -v apt-get > /dev/null || { echo "Add the $WASM target to your Rust toolchain." >&2; exit 2; }
    [ -d "$debian_rust" ] || unpack_debian_rust
    local root=$debian_rust/usr
    PATH=$root/bin:$PATH LD_LIBRARY_PATH=$root/lib:$root/lib/$(gcc -dumpmachine) RUSTC_BOOTSTRAP=1 \
        CARGO_TARGET_WASM32_UNKNOWN_UNKNOWN_LINKER=$root/bin/wasm-ld \
        "$root/bin/cargo" "$1" -Zbuild-std=std,panic_abort --target $WASM "${@:2}"
}
