# Every target sets up what it needs, in .venv.
PYTHON ?= python3
BIN := .venv/bin
# The packages install while the Cython modules build.
MAKEFLAGS += --jobs=2
CYTHON := $(shell find mdlog -name '*.pyx' -o -name '*.pxd')

.PHONY: demo test lint bench test-install clean

demo: .venv/runtime.stamp .venv/mdlog.stamp
	mkdir -p demo
	$(BIN)/mdlog init paper-box demo/paper-box.toml --overwrite
	$(BIN)/mdlog run demo/paper-box.toml -o demo/run --overwrite
	$(BIN)/mdlog check demo/run
	$(BIN)/mdlog plot demo/run world-lines energy-distribution -o demo/paper-box.png --overwrite

test: .venv/dev.stamp .venv/mdlog.stamp
	OMP_NUM_THREADS=1 $(BIN)/pytest -n auto --dist worksteal

lint: .venv/dev.stamp .venv/mdlog.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(BIN):$$PATH" cython-lint $(CYTHON)
	$(BIN)/mypy

bench: .venv/bench.stamp .venv/mdlog.stamp
	$(BIN)/python -m benchmarks $(ARGS)

test-install:
	PYTHON=$(PYTHON) tests/install.sh

clean:
	rm -rf .venv build dist demo mdlog.egg-info
	find mdlog -name '*.so' -delete

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/mdlog.stamp: pyproject.toml setup.py $(CYTHON) | $(BIN)/python
	$(BIN)/pip install --quiet --no-deps --editable .
	$(BIN)/python -m compileall -q mdlog
	touch $@

# The tests import little of these large packages, so they compile what they need as they go.
.venv/dev.stamp: PIP_FLAGS := --no-compile
unexport PYTHONDONTWRITEBYTECODE

# What mdlog needs, with the extra of this name if there is one.
.venv/%.stamp: pyproject.toml | $(BIN)/python
	$(BIN)/python -c "import tomllib; project = tomllib.load(open('pyproject.toml', 'rb'))['project']; \
	print(*project['dependencies'], *project['optional-dependencies'].get('$*', []), sep='\n')" > .venv/$*.txt
	$(BIN)/pip install --quiet $(PIP_FLAGS) --requirement .venv/$*.txt
	touch $@
