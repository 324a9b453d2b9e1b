# shellcheck shell=bash disable=SC2034
# Sourced by the script tests, whose first argument is the build directory. They run in a scratch directory.
set -euo pipefail
root=$(realpath "$(dirname "${BASH_SOURCE[0]}")/../..")
build=$(realpath "$1")
plugin=$build/lib/libpetscdpcg.so
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1
unset MAKEFLAGS MAKELEVEL

# expect STATUS PATTERN COMMAND...: the command ends with that status, and prints a line that matches.
expect() {
  local status=$1 pattern=$2 got=0
  shift 2
  "$@" >output 2>&1 || got=$?
  if [ "$got" != "$status" ] || ! grep -qE -- "$pattern" output; then
    cat output
    echo "FAILED: expected status $status and /$pattern/ from: $*; got status $got"
    exit 1
  fi
}
