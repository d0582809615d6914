# shellcheck shell=bash
# Set-up shared by the scripts in this folder, which source it. Each step does nothing when nothing is missing.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build=${MOAC_BUILD_DIR:-$root/build}
venv=$root/.venv
jobs=$(getconf _NPROCESSORS_ONLN)

say() { printf '==> %s\n' "$*" >&2; }

die() {
  printf 'error: %s\n' "$*" >&2
  exit 1
}

as_root() {
  if [ "$(id -u)" -eq 0 ]; then
    "$@"
  elif command -v sudo >/dev/null; then
    sudo "$@"
  else
    die "there is no sudo here; run this as root, then try again: $*"
  fi
}

need_packages() {
  if ! command -v apt-get >/dev/null; then
    say "This system has no apt. Going on as if it had the equivalents of: $*"
    return
  fi
  local package missing=()
  for package in "$@"; do
    [ "$(dpkg-query -W -f='${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || missing+=("$package")
  done
  [ ${#missing[@]} -gt 0 ] || return 0
  say "Installing with apt: ${missing[*]}"
  # One unreachable third-party source fails the update, though the packages may still be installable.
  as_root apt-get update -qq || say "apt-get update failed; trying with the package lists as they are"
  as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}"
}

build_packages=(g++ cmake make ninja-build libfmt-dev libcli11-dev nlohmann-json3-dev zlib1g-dev)
python_packages=(python3 python3-dev python3-venv)

need_build_packages() { need_packages "${build_packages[@]}"; }

need_python_packages() { need_packages "${build_packages[@]}" "${python_packages[@]}"; }

need_test_packages() {
  local cross=()
  [ "$(uname -m)" != x86_64 ] || cross=(gcc-12-offload-nvptx gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user)
  need_packages "${build_packages[@]}" "${python_packages[@]}" "${cross[@]}" git file dpkg-dev libgtest-dev \
    libgmock-dev clang-22 libclang-22-dev libclang-cpp22-dev llvm-22-dev libomp-22-dev libclang-rt-22-dev gfortran \
    gcc-11 clang-14 texlive-latex-base
}

# need_environment FOLDER REQUIREMENTS: a Python environment that holds those requirements.
need_environment() {
  cmp -s "$2" "$1/requirements.txt" && return
  say "Installing into $1 with pip: $(grep -v '^#' "$2" | xargs)"
  python3 -m venv "$1"
  "$1/bin/python" -m pip install --quiet --disable-pip-version-check -r "$2"
  cp "$2" "$1/requirements.txt"
}

need_test_environment() { need_environment "$venv" "$root/tests/requirements.txt"; }

# configure FOLDER [CMAKE_OPTION...]
configure() {
  local folder=$1 fresh=()
  shift
  if [ ! -f "$folder/CMakeCache.txt" ] && command -v ninja >/dev/null; then
    fresh=(-G Ninja)
  fi
  cmake -S "$root" -B "$folder" --log-level=NOTICE "${fresh[@]}" "$@"
}

# build_targets TARGET...: leaves an existing build folder configured as it is.
build_targets() {
  say "Building in $build"
  [ -f "$build/Makefile" ] || [ -f "$build/build.ninja" ] || configure "$build"
  cmake --build "$build" --parallel "$jobs" --target "$@"
}
