PYTHON ?= python3
BIN := .venv/bin
GENERATED := layer/vkgate/generated
BUILD_INPUTS := $(wildcard vkxml/*.* vkxml/*/*.py vkxml/*/*.yaml vkxml/tables/*.tsv layer/native/*.* layer/native/*/*.* layer/native/*/*/*.* manifests/*) $(shell find layer/vkgate/runtime -name '*.py')

# `make test` runs these beside the other tests, as the two halves take about as long.
TOOL_TESTS := tests/deploy tests/differential tests/gate tests/interop

.PHONY: build wheel wheel-newest demo test test-windows test-kernel test-programs test-planted test-pythons lint bench bench-kernel docs clean
.NOTPARALLEL:

build: $(GENERATED)/bridge.so

wheel: packages-wheel .venv/wheel
	rm -rf dist
	$(BIN)/python -m tools.wheels dist
	PYTHONPATH=tests $(BIN)/python -m windows.parts dist

wheel-newest: packages-pythons .venv/wheel
	PYTHONPATH=tests $(BIN)/python -m deploy.matrix.inside_root dist

# On a bare machine the layer is built while the driver is installed.
demo: packages-build
	$(MAKE) --no-print-directory build & tools/system-packages demo; installed=$$?; wait $$! && [ $$installed = 0 ]
	$(BIN)/vkgate demo

test: packages-test packages-wheel .venv/wheel $(BIN)/actionlint build
	rm -rf build/triggered && mkdir -p build
	$(BIN)/python -m pytest $(addprefix --ignore ,$(TOOL_TESTS) tests/windows tests/kernel tests/programs) >build/layer-tests.txt 2>&1 & \
	$(BIN)/python -m pytest $(TOOL_TESTS) --ignore tests/deploy/matrix; tool=$$?; \
	wait $$!; layer=$$?; cat build/layer-tests.txt; [ $$tool = 0 ] && [ $$layer = 0 ]
	$(BIN)/python tests/check_triggered.py

test-windows: packages-windows .venv/development build
	$(BIN)/python -m pytest tests/windows

test-kernel: packages-kernel .venv/development
	$(BIN)/python -m pytest tests/kernel

test-programs: packages-test packages-kernel .venv/development build
	$(BIN)/python -m pytest tests/programs -m "not slow"

test-planted: packages-test packages-kernel .venv/development build
	$(BIN)/python -m pytest tests/programs/sharing/test_planted.py

test-pythons: packages-pythons .venv/wheel build
	$(BIN)/pip install --quiet --requirement tests/deploy/matrix/installers.txt
	$(BIN)/python -m pytest tests/deploy/matrix

lint: .venv/development build
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache --no-logo
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32 layer/vkgate

bench: packages-test .venv/development build
	$(BIN)/python tests/benchmarks/run.py
	$(BIN)/python tests/benchmarks/strict_cost.py
	$(BIN)/python tests/benchmarks/signal_delay.py
	$(BIN)/python tests/benchmarks/gl_cost.py

bench-kernel: packages-kernel .venv/development
	PYTHONPATH=tests $(BIN)/python -m kernel.bystander
	PYTHONPATH=tests $(BIN)/python -m programs.sharing.sway_cost

docs: build
	$(BIN)/vkgate rules --markdown > docs/rules.md

clean:
	rm -rf build dist $(GENERATED) .venv

packages-%:
	@tools/system-packages $*

.venv/installed: pyproject.toml requirements-build.txt
	@tools/system-packages build
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --no-compile --requirement requirements-build.txt
	$(BIN)/pip install --quiet --no-build-isolation --editable .
	touch $@

.venv/development: .venv/installed requirements-dev.txt
	$(BIN)/pip install --quiet --requirement requirements-dev.txt
	touch $@

.venv/wheel: .venv/development requirements-wheel.txt
	$(BIN)/pip install --quiet --no-compile --requirement requirements-wheel.txt
	touch $@

$(BIN)/actionlint: | .venv/installed
	tools/actionlint

$(GENERATED)/bridge.so: $(BUILD_INPUTS) | .venv/installed
	$(BIN)/python -m vkxml
	$(BIN)/python -c 'from vkgate.deploy import bundle; bundle.precompile()'
