# Every target sets up what it needs, in .venv.
PYTHON ?= python3
BIN := .venv/bin
CYTHON := $(shell find mdlog -name '*.pyx' -o -name '*.pxd')

.PHONY: demo test lint bench test-install clean

demo: .venv/mdlog.stamp
	mkdir -p demo
	$(BIN)/mdlog init paper-box demo/paper-box.toml --overwrite
	$(BIN)/mdlog run demo/paper-box.toml -o demo/run --overwrite
	$(BIN)/mdlog check demo/run
	$(BIN)/mdlog plot demo/run world-lines energy-distribution -o demo/paper-box.png --overwrite

test: .venv/dev.stamp .venv/mdlog.stamp
	OMP_NUM_THREADS=1 $(BIN)/pytest -n auto --dist worksteal

lint: .venv/dev.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint $(CYTHON)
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
	$(BIN)/pip install --quiet --editable .
	touch $@

# An extra's packages are installed by name, so that the Cython modules are not built once more.
.venv/%.stamp: pyproject.toml | .venv/mdlog.stamp
	$(BIN)/python -c "import tomllib; \
	print(*tomllib.load(open('pyproject.toml', 'rb'))['project']['optional-dependencies']['$*'], sep='\n')" \
	> .venv/$*.txt
	$(BIN)/pip install --quiet --requirement .venv/$*.txt
	touch $@
