# Each target first installs what it needs: Debian packages with apt-get, Python ones in $(VENV).
VENV ?= .venv
JOBS ?= $(shell nproc)
CMAKE_FLAGS ?=
BENCH_FLAGS ?=

PYTHON := $(abspath $(VENV))/bin/python
CONFIGURE := cmake -S . -B build -G Ninja --log-level=WARNING -DDEXPLAN_UNITY=ON $(CMAKE_FLAGS)
BUILD := cmake --build build --parallel $(JOBS)
CTEST_FLAGS := --parallel $(JOBS) --output-on-failure --no-tests=error --timeout 300
CXX_FILES = $(shell find $(wildcard benchmarks cli fuzz include python src tests) -name '*.cc' -o -name '*.h')

.PHONY: all demo python test lint format bench sanitize wheel deb clean
.NOTPARALLEL:

## build/dexplan and the library.
all:
	@scripts/install_packages.sh build
	@$(CONFIGURE)
	$(BUILD) --target dexplan_cli dexplan_library

## Plan a task, check the plan, and write a page that plays it.
demo: all
	build/dexplan plan allegro_ball -o build/demo.json
	build/dexplan verify build/demo.json
	build/dexplan view build/demo.json -o build/demo.html

## The command, and the Python package in build/python.
python: $(VENV)/.has-runtime
	@scripts/install_packages.sh build python
	@$(CONFIGURE) -DDEXPLAN_BUILD_PYTHON=ON -DPython_EXECUTABLE=$(PYTHON)
	$(BUILD) --target dexplan_cli dexplan_python

test: $(VENV)/.has-test
	@scripts/install_packages.sh build python test
	@$(CONFIGURE) -DDEXPLAN_BUILD_PYTHON=ON -DPython_EXECUTABLE=$(PYTHON)
	$(BUILD)
	ctest --test-dir build $(CTEST_FLAGS)
	$(PYTHON) -m pytest --numprocesses $(JOBS) --maxprocesses 4

lint: python $(VENV)/.has-lint
	@scripts/install_packages.sh lint
	@clang-format --dry-run --Werror $(CXX_FILES)
	@# Two classes of one name link without a word, and then share each other's methods.
	@! grep -rhoP '^(class|struct) \K\w+(?= [:{])' --include='*.h' include src | sort | uniq -d \
		| sed 's/^/Two classes are named /' | grep .
	$(PYTHON) -m ruff format --check --quiet
	$(PYTHON) -m ruff check --quiet
	$(PYTHON) -m mypy --package dexplan
	$(PYTHON) -m mypy benchmarks scripts
	$(PYTHON) scripts/tidy.py build $(JOBS)

format: $(VENV)/.has-lint
	@scripts/install_packages.sh lint
	@clang-format -i $(CXX_FILES)
	$(PYTHON) -m ruff format --quiet

## BENCH_FLAGS=--quick gives rough figures sooner; --help lists the sections.
bench: python $(VENV)/.has-bench
	@scripts/install_packages.sh bench
	PYTHONPATH=build/python $(PYTHON) benchmarks/run.py $(BENCH_FLAGS)

## The C++ tests under AddressSanitizer and UBSan.
sanitize:
	@scripts/install_packages.sh build
	@$(CONFIGURE) -B build-sanitize -DDEXPLAN_SANITIZE=ON -DDEXPLAN_WERROR=OFF
	cmake --build build-sanitize --parallel $(JOBS) --target tests/all
	ctest --test-dir build-sanitize $(CTEST_FLAGS)

## An sdist and a wheel, in dist/.
wheel: $(VENV)/.has-package
	@scripts/install_packages.sh build python
	PATH="$(dir $(PYTHON)):$$PATH" scripts/build_wheel.sh $(CMAKE_FLAGS)

## A Debian package, in dist/.
deb: all
	@scripts/install_packages.sh package
	cpack --config build/CPackConfig.cmake -B dist

clean:
	rm -rf build build-* dist

$(VENV)/.has-%: pyproject.toml
	@scripts/install_packages.sh python
	test -x $(PYTHON) || python3 -m venv $(VENV)
	$(PYTHON) scripts/requirements.py $(filter-out runtime,$*) >$@.txt
	$(PYTHON) -m pip install --quiet --disable-pip-version-check --no-compile --requirement $@.txt
	@mv $@.txt $@
