#!/usr/bin/env bash
# Writes the sdist to dist/, then a wheel that is built from it and bundles its shared libraries.
# Usage: scripts/build_wheel.sh [CMAKE_FLAG...]   (`make wheel` first installs the tools it needs)
set -euo pipefail
cd "$(dirname "$0")/.."
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

rm -f dist/dexplan-*.tar.gz dist/dexplan-*.whl
python -m build --quiet --sdist --no-isolation --outdir dist
mkdir "$scratch/source"
tar -xzf dist/dexplan-*.tar.gz -C "$scratch/source" --strip-components 1
# The wheel holds these libraries' code, so it carries their licences.
for package in lib{eigen3,fmt,qhull,tbb,tinyxml2,yaml-cpp}-dev nlohmann-json3-dev; do
  cp "/usr/share/doc/$package/copyright" "$scratch/source/LICENSE.${package%-dev}"
done
python - >"$scratch/source/LICENSE.nanobind" <<'PYTHON'
from importlib.metadata import files

print(*(file.read_text() for file in files("nanobind") if file.name == "LICENSE"), sep="\n")
PYTHON
# With the layout and the compiler of a checkout's build, ccache can reuse that build's objects.
export CCACHE_BASEDIR="$scratch/source" CXX=${CXX:-c++}
CMAKE_ARGS="$*" python -m build --quiet --wheel --no-isolation \
  --config-setting build-dir=build --outdir "$scratch" "$scratch/source"
python -m auditwheel repair --wheel-dir dist "$scratch"/*.whl 2>"$scratch/log" ||
  { cat "$scratch/log" >&2 && exit 1; }
ls dist/dexplan-*
