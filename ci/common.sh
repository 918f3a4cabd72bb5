# Sourced by the scripts in this folder. Leaves them in the top folder of the checkout.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
cache=${FASDG_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/fasdg}
jobs=${FASDG_JOBS:-$(nproc)}

if [ "$(id -u)" = 0 ]; then export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1; fi

die() {
  echo "$*" >&2
  exit 1
}

# configure FOLDER [CMAKE_OPTION...]: a developer's build, with warnings as errors.
configure() {
  local folder=$1 meshes=${FASDG_TEST_MESHES:-}
  shift
  if [ -z "$meshes" ] && [ -d ../shared/meshes ]; then meshes=$(realpath ../shared/meshes); fi
  cmake -S . -B "$folder" -G Ninja --log-level=WARNING -DFASDG_WERROR=ON -DFASDG_TEST_MESHES="$meshes" "$@"
}

# build_and_test FOLDER [CTEST_OPTION...]
build_and_test() {
  local folder=$1 written
  shift
  cmake --build "$folder" -j "$jobs"
  touch "$folder/tested"
  ctest --test-dir "$folder" -j "$jobs" --output-on-failure --no-tests=error "$@"
  written=$(find . \( -path './build*' -o -path ./.git \) -prune -o -type f -newer "$folder/tested" -print)
  [ -z "$written" ] || die "These files of the checkout changed while the tests ran: $written"
}
