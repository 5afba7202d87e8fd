#!/usr/bin/env bash
# Installs dexplan outside the checkout in each way named, and plans allegro_ball with the result.
# Usage: scripts/check_install.sh WAY...
#   cmake   `cmake --install` of build/, then a C++ program that links the library
#   wheel   the wheel in dist/, from `make wheel`
#   deb     the package in dist/, from `make deb`; needs root, and removes the package afterwards
#   git     `pip install git+file://...` of the last commit
set -euo pipefail
root=$(realpath "$(dirname "$0")/..")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

check_command() {
  "$1" plan allegro_ball -o plan.json
  "$1" verify plan.json | tail -n 1
  "$1" view plan.json -o plan.html
}

check_library() {
  cmake -S "$root/tests/package" -B program -G Ninja --log-level=WARNING \
    -DCMAKE_PREFIX_PATH="$1" -DCMAKE_CXX_FLAGS=-march=native >/dev/null
  cmake --build program >/dev/null
  program/uses_dexplan
}

check_python() {
  python3 -m venv venv
  venv/bin/pip install --quiet --disable-pip-version-check --no-compile "$1"
  venv/bin/python - <<'PYTHON'
from importlib.resources import files

import dexplan

assert (files(dexplan) / "_core.pyi").is_file() and (files(dexplan) / "py.typed").is_file()
plan = dexplan.plan(dexplan.load_scene("allegro_ball"), seed=1)
print(plan)
assert plan.solved
PYTHON
  check_command venv/bin/dexplan
  venv/bin/dexplan dataset --help >/dev/null
}

check_cmake() {
  cmake --install "$root/build" --prefix "$PWD/prefix" >/dev/null
  check_command prefix/bin/dexplan
  check_library "$PWD/prefix"
}

check_wheel() {
  check_python "$root"/dist/dexplan-*.whl
  local runtime='/(libc|libm|libgcc_s|libstdc\+\+|libz|libpthread|libdl|librt)\.so'
  ldd "$PWD"/venv/lib/*/site-packages/{dexplan/*.so,dexplan.scripts/dexplan} >libraries
  if grep '=>' libraries | grep -v "=> $PWD" | grep -vE "$runtime"; then
    echo "The wheel does not bundle those libraries." >&2
    return 1
  fi
}

check_deb() {
  if dpkg --status dexplan &>/dev/null; then
    echo "dexplan is already installed: remove it first." >&2 && return 1
  fi
  apt-get install -qq --yes "$root"/dist/dexplan_*.deb >/dev/null
  trap 'dpkg --purge dexplan >/dev/null' EXIT
  check_command /usr/bin/dexplan
  check_library /usr
}

check_git() { check_python "git+file://$root"; }

(($# > 0)) || { sed -n '2,7s/^# //p' "$0" >&2 && exit 2; }
for way in "$@"; do
  echo "--- $way"
  mkdir "$scratch/$way"
  (
    cd "$scratch/$way"
    "check_$way"
  )
done
