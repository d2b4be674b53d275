# The stages of .ci/run, in their order. Each installs and builds what it needs, so any can run alone.
# $output is a temporary folder.

built=${CARGO_TARGET_DIR:-target}/debug
pixfer=$built/pixfer

# With the examples, dependencies get the same features as for the tests, and so are built only once.
build() {
    install_packages "The checks run on several drivers." "${VULKAN_PACKAGES[@]}" "${OPENGL_PACKAGES[@]}" \
        chromium ffmpeg vulkan-validationlayers python3
    cargo build --quiet --locked --bins --examples
}

# suite DRIVER [CARGO_OPTION...]: the tests of that driver's profile. Only those that did not pass are listed.
suite() {
    scripts/on "$1" cargo test --quiet --locked "${@:2}" --test suite -- --format pretty 2>&1 | grep -v '\.\.\. ok$'
}

# sweep DRIVER PART_OF_ITS_NAME OPTION...: `pixfer verify`, which must have run on that adapter.
sweep() {
    scripts/on "$1" "$pixfer" verify "${@:3}" 2>&1 | tee "$output/sweep.log"
    grep -q "$2" "$output/sweep.log"
}

stage lint checks "format, lints and docs"
stage_lint() {
    for workspace in . web tests/rough integrations bevy_pixfer; do (cd $workspace && cargo fmt --check); done
    cargo clippy --locked --all-targets -- -D warnings
    cargo clippy --locked --package pixfer-wgpu30 --all-targets -- -D warnings
    fetch_tools actionlint actionlint
    "$tools/actionlint/bin/actionlint"
    cargo check
    cargo check --no-default-features
    RUSTDOCFLAGS="-D warnings" cargo doc --no-deps
    cargo tree --no-default-features --edges normal --prefix none > "$output/tree"
    if grep -E '^(clap|indicatif|anyhow|rayon) ' "$output/tree"; then
        echo "the library alone must not depend on those" >&2
        exit 1
    fi
    fetch_tools cargo-deny --no-deps cargo-deny
    "$tools/cargo-deny/bin/cargo-deny" --workspace --locked check licenses sources
}

stage released checks "the API and the programs of released versions"
stage_released() {
    scripts/check-api
    scripts/check-released
}

stage lavapipe tests "every test, on Mesa's software Vulkan driver"
stage_lavapipe() {
    build
    scripts/test
}

stage examples checks "the examples, and what they write"
stage_examples() {
    build
    install_packages "They load the dataset." python3-numpy python3-pil
    for example in scene stream classic_gl gl_capture dataset imaging compute_test; do
        "$built/examples/$example" "$output"
    done
    "$pixfer" compare docs/imaging.png "$output/imaging.png" --steps 1 --bad-pixels 20
    ffmpeg -nostdin -v error -i "$output/stream.mp4" -f null -
    /usr/bin/python3 -B tests/dataset.py "$output/dataset" 6
    scripts/check-window
}

stage discrete tests "lavapipe, with the choices that a discrete GPU gets"
stage_discrete() {
    build
    suite discrete
}

stage validation tests "lavapipe under the Vulkan validation layer"
stage_validation() {
    build
    # Compiling shaders takes nearly all of a sweep's time, so the drivers share one between them.
    {
        sweep validation 'Khronos Validation Layer Active' --no-features --shard 1/3
        suite validation
    } | tee "$output/validation.log" | grep -v 'Validation Information'
    if grep -E 'Validation (Error|Warning)' "$output/validation.log"; then exit 1; fi
}

stage gl tests "wgpu's GL backend: on OpenGL, on OpenGL ES, and under ANGLE's rules"
stage_gl() {
    build
    sweep gl ' on Gl' --no-features --shard 2/3
    suite gl
    sweep gles 'OpenGL ES' --no-features --shard 2/8
    sweep angle 'adapter: ANGLE' --no-features --shard 1/4
    suite angle
}

stage swiftshader tests "SwiftShader, whose queue runs behind the application"
stage_swiftshader() {
    build
    sweep swiftshader SwiftShader --no-features --shard 3/3
    suite swiftshader
    suite swiftshader-discrete
    scripts/check-shared 3
}

stage mesa-26 tests "a sweep on the newest Mesa"
stage_mesa-26() {
    build
    sweep mesa-26 'Mesa 26'
}

stage rough checks "sweeps on drivers with loose arithmetic, and with a faulty compiler"
stage_rough() {
    build
    scripts/check-rough
}

stage wgpu30 tests "the same source on wgpu 30"
stage_wgpu30() {
    build
    suite wgpu30 --package pixfer-wgpu30
    suite wgpu30-gl --package pixfer-wgpu30
}

stage peers checks "learned rules on four drivers, resizing beside Pillow, and the kernels' instruction counts"
stage_peers() {
    build
    scripts/golden-study
    scripts/check-pillow
    scripts/kernel-cost | tail -n 5
}

stage cases tests "a large set of cases, if PIXFER_CASES names its folder"
stage_cases() {
    local folder=${PIXFER_CASES:-../shared} route
    [ -d "$folder/cases" ] || skip "the large set of cases is not in $folder/cases"
    build
    for route in reference cpu auto gpu; do
        # On gpu, nearly every case compiles a shader, so that route takes every third file.
        printf '%s\n' "$folder"/cases/{.,modern,gl121}/*.jsonl | sed -n "1~$([ $route = gpu ] && echo 3 || echo 1)p" |
            xargs -P "$(nproc)" -n 1 python3 "$folder/check_cases.py" --run "$pixfer replay {} --route $route"
    done
}

stage browser tests "the sweep and the HTML report in Chromium"
stage_browser() {
    scripts/check-browser
    scripts/check-report
}

stage platforms tests "compiling for other systems and the oldest Rust, and the cpu route on ARM"
stage_platforms() {
    scripts/check-platforms
}

extra_stage bevy tests "bevy_pixfer, with and without a window"
stage_bevy() {
    scripts/check-bevy
}

extra_stage integrations checks "the Bevy, egui and vello programs"
stage_integrations() {
    scripts/check-integrations
}

extra_stage install checks "both packages, from git and as packaged"
stage_install() {
    scripts/check-install
}

extra_stage native tests "a sweep and the tests on this machine's own adapter, on any system"
stage_native() {
    cargo test --locked --no-run
    "$pixfer" info
    "$pixfer" verify --junit verify.xml
    cargo test --locked --no-fail-fast
}
