# Every target sets up what it needs, in .venv or, for test-lowest, in .venv-lowest.
PYTHON ?= python3
BIN := .venv/bin
LOWEST := .venv-lowest
# The packages install while the Cython modules build.
MAKEFLAGS += --jobs=2
CYTHON := $(shell find mdlog -name '*.pyx' -o -name '*.pxd')

.PHONY: demo test test-all lint lint-style lint-types docs bench wheel test-install test-lowest clean

demo: .venv/runtime.stamp .venv/mdlog.stamp
	mkdir -p demo
	$(BIN)/mdlog init paper-box demo/paper-box.toml --overwrite
	$(BIN)/mdlog run demo/paper-box.toml -o demo/run --overwrite
	$(BIN)/mdlog check demo/run
	$(BIN)/mdlog plot demo/run world-lines energy-distribution -o demo/paper-box.png --overwrite

test: .venv/dev.stamp .venv/mdlog.stamp
	OMP_NUM_THREADS=1 $(BIN)/pytest -n auto --dist worksteal -m "not slow"

test-all: .venv/dev.stamp .venv/mdlog.stamp
	MDLOG_THOROUGH=1 OMP_NUM_THREADS=1 $(BIN)/pytest -n auto --dist worksteal

lint: lint-style lint-types

lint-style: .venv/dev.stamp .venv/mdlog.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(BIN):$$PATH" cython-lint $(CYTHON)

lint-types: .venv/dev.stamp .venv/mdlog.stamp
	$(BIN)/mypy

# Every page is read afresh, so that a warning comes back until it is mended.
docs: .venv/docs.stamp .venv/mdlog.stamp
	$(BIN)/sphinx-build --quiet --jobs auto --fresh-env --fail-on-warning \
		--conf-dir docs --doctree-dir build/docs/doctrees . build/docs/html
	@echo "The manual is at build/docs/html/index.html"

bench: .venv/bench.stamp .venv/mdlog.stamp
	$(BIN)/python -m benchmarks $(ARGS)

# The wheel is built from the sdist, which shows that to be whole. LDSHARED keeps the library path of this
# machine's Python out of the modules. auditwheel gives the oldest manylinux tag that they allow.
wheel: .venv/wheel-tools.stamp
	rm -rf build/wheel dist
	LDSHARED="$(CC) -shared" $(BIN)/python -m build --outdir build/wheel
	PATH="$(BIN):$$PATH" auditwheel repair --strip --wheel-dir dist build/wheel/*.whl
	cp build/wheel/*.tar.gz dist
	PYTHON=$(PYTHON) tests/install.sh dist/*.whl

test-install: wheel
	PYTHON=$(PYTHON) tests/install.sh dist/*.tar.gz "git+file://$(CURDIR)"

# The tests, with the oldest versions that pyproject.toml allows, of the build's tools too. They run in a copy
# of the checkout, whose own extension modules so stay as they are. ARGS go to pytest.
test-lowest: $(LOWEST)/packages.stamp
	rm -rf $(LOWEST)/source && mkdir $(LOWEST)/source
	git ls-files --cached --others --exclude-standard | tar -c --ignore-failed-read -T - | tar -x -C $(LOWEST)/source
	$(LOWEST)/bin/pip install --quiet --no-deps --no-build-isolation --editable $(LOWEST)/source
	cd $(LOWEST)/source && OMP_NUM_THREADS=1 ../bin/pytest $(or $(ARGS),-n auto --dist worksteal)

$(LOWEST)/packages.stamp: pyproject.toml tests/lowest_versions.py
	$(PYTHON) -m venv --clear $(LOWEST)
	$(PYTHON) tests/lowest_versions.py > $(LOWEST)/lowest.txt
	$(LOWEST)/bin/pip install --quiet --no-compile --only-binary :all: --requirement $(LOWEST)/lowest.txt
	touch $@

clean:
	rm -rf .venv $(LOWEST) build dist demo mdlog.egg-info
	find mdlog -name '*.so' -delete

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/mdlog.stamp: pyproject.toml setup.py $(CYTHON) | $(BIN)/python
	$(BIN)/pip install --quiet --no-deps --editable .
	$(BIN)/python -m compileall -q mdlog
	touch $@

.venv/wheel-tools.stamp: | $(BIN)/python
	$(BIN)/pip install --quiet build "auditwheel>=6.4" patchelf
	touch $@

# The tests and Sphinx import little of these large packages, so they compile what they need as they go.
.venv/dev.stamp .venv/docs.stamp: PIP_FLAGS := --no-compile
# A peer's newest release may come as source alone, which takes a C++ stack to build.
.venv/bench.stamp: PIP_FLAGS := --only-binary :all:
unexport PYTHONDONTWRITEBYTECODE

# What mdlog needs, with the extra of this name if there is one.
.venv/%.stamp: pyproject.toml | $(BIN)/python
	$(BIN)/python -c "import tomllib; project = tomllib.load(open('pyproject.toml', 'rb'))['project']; \
	print(*project['dependencies'], *project['optional-dependencies'].get('$*', []), sep='\n')" > .venv/$*.txt
	$(BIN)/pip install --quiet $(PIP_FLAGS) --requirement .venv/$*.txt
	touch $@
