# Sourced after common.sh. It fetches the compilers and drivers that Debian lacks from conda-forge,
# into target/tools. Nothing is installed for the whole machine.

tools=$(realpath -m "${CARGO_TARGET_DIR:-target}")/tools
WASM=wasm32-unknown-unknown
WINDOWS=x86_64-pc-windows-msvc
MACOS=aarch64-apple-darwin
ARM_LINUX=aarch64-unknown-linux-gnu
CROSS_TARGETS="$WASM $WINDOWS $MACOS $ARM_LINUX"
# conda-forge has the standard libraries of those for this version.
CROSS_RUST=1.94.0

# fetch_tools FOLDER ARGUMENT...: fills $tools/FOLDER, unless that was done before.
fetch_tools() {
    local folder=$tools/$1
    shift
    [ ! -e "$folder/.complete" ] || return 0
    if ! command -v micromamba > /dev/null; then
        echo "Install micromamba, which this check needs to fetch: $*" >&2
        exit 2
    fi
    echo "Fetching from conda-forge into $folder: $*" >&2
    rm -rf "$folder"
    micromamba create --yes --quiet --prefix "$folder" --channel conda-forge "$@" > /dev/null
    touch "$folder/.complete"
}

# with_rust VERSION "TARGET..." COMMAND...: runs a command with that Rust first on the path.
with_rust() {
    local version=$1 target packages=("rust=$1")
    for target in "$(uname -m)-unknown-linux-gnu" $2; do packages+=("rust-std-$target=$version"); done
    # Without --no-deps, each target would bring a C toolchain of its own.
    fetch_tools "rust-$version" --no-deps "${packages[@]}"
    PATH=$tools/rust-$version/bin:$PATH "${@:3}"
}

# Cargo with the standard libraries of the other platforms.
cross_cargo() {
    with_rust $CROSS_RUST "$CROSS_TARGETS" cargo "$@"
}

# wasm_cargo COMMAND ARGUMENT...: cargo for the browser, with your own toolchain if that can do it.
wasm_cargo() {
    local cargo=cross_cargo
    [ ! -d "$(rustc --print target-libdir --target $WASM)" ] || cargo=cargo
    $cargo "$1" --target $WASM "${@:2}"
}

# with_new_mesa COMMAND...: runs a command on Mesa 26's lavapipe and llvmpipe.
with_new_mesa() {
    fetch_tools mesa 'mesa-lavapipe=26' 'mesalib=26'
    local icd=("$tools"/mesa/share/vulkan/icd.d/lvp_icd.*.json)
    VK_ICD_FILENAMES=${icd[0]} __EGL_VENDOR_LIBRARY_DIRS=$tools/mesa/share/glvnd/egl_vendor.d \
        LD_LIBRARY_PATH=$tools/mesa/lib "$@"
}
