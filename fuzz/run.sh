#!/usr/bin/env bash
# Builds the fuzz targets with Clang, ASan and UBSan, and runs them one after another.
# Usage: fuzz/run.sh [SECONDS [TARGET...]]   (600 seconds each, and all targets, by default)
# Inputs that fail are saved in build-fuzz/; run a target on one to see the failure again.
set -euo pipefail
cd "$(dirname "$0")/.."

seconds=${1:-600}
targets=("${@:2}")
((${#targets[@]} > 0)) || targets=(scene model mesh plan)

scripts/install_packages.sh build fuzz
cmake -S . -B build-fuzz -G Ninja -DCMAKE_CXX_COMPILER=clang++-19 -DDEXPLAN_SANITIZE=ON \
  -DDEXPLAN_BUILD_FUZZERS=ON -DDEXPLAN_UNITY=ON -DDEXPLAN_BUILD_TESTS=OFF >/dev/null
cmake --build build-fuzz --target "${targets[@]/#/fuzz_}"

scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT
for target in "${targets[@]}"; do
  inputs=build-fuzz/inputs/$target
  mkdir -p "$inputs"
  case $target in
    scene) cp tests/data/models/*.yaml "$inputs" ;;
    model) cp tests/data/models/*.{urdf,sdf,xml} "$inputs" ;;
    mesh) cp tests/data/models/*.{obj,stl,dae,gltf,vtk,msh} "$inputs" ;;
    plan) cp tests/data/plan_*.json "$inputs" ;;
  esac
  TMPDIR=$scratch XDG_CACHE_HOME=$scratch "build-fuzz/fuzz/fuzz_$target" "$inputs" \
    -dict=fuzz/words.dict -max_total_time="$seconds" -max_len=6000 -timeout=60 \
    -artifact_prefix="build-fuzz/$target-" -print_final_stats=1
done
