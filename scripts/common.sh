# Sourced by the other scripts. It moves to the top of the checkout.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

# Without this variable, Mesa complains on standard error while it looks for a display. It must be a
# real folder, because some builds of lavapipe keep their memory in a file there.
export XDG_RUNTIME_DIR="${XDG_RUNTIME_DIR:-${TMPDIR:-/tmp}}"

# The commits that count as released, oldest first.
RELEASES=(08fc70f 5f735e0 40d9a03)

VULKAN_PACKAGES=(mesa-vulkan-drivers libvulkan1)
OPENGL_PACKAGES=(libegl1 libgl1-mesa-dri)

as_root() {
    if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

# install_packages REASON PACKAGE...: installs those that are missing, and says so first.
install_packages() {
    local reason=$1 missing=() package
    shift
    if ! command -v apt-get > /dev/null; then
        echo "$reason Install what Debian calls $* (Fedora: mesa-vulkan-drivers; Arch: vulkan-swrast)." >&2
        return
    fi
    for package; do
        [[ $(dpkg-query -W -f '${Status}' "$package" 2> /dev/null) == *"ok installed" ]] || missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    echo "$reason Installing through apt: ${missing[*]}" >&2
    as_root apt-get update -qq
    as_root env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}" > /dev/null
}

install_software_adapter() {
    install_packages "There is no GPU adapter, so Mesa's software Vulkan driver is needed." "${VULKAN_PACKAGES[@]}"
}

install_browser() {
    command -v "${CHROMIUM:-chromium}" > /dev/null || install_packages "The check runs in Chromium." chromium
    command -v python3 > /dev/null || install_packages "Python drives the browser." python3
}

install_window_tools() {
    install_packages "They give a window a screen and a user." xvfb xauth xdotool libxkbcommon-x11-0 \
        libxcursor1 libxi6 ffmpeg "${VULKAN_PACKAGES[@]}"
}
