PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/.ready
# One BLAS thread for each of pytest's workers; the tests of threading set their own. The other two
# variables let glibc reuse the memory of temporary arrays.
PYTEST := OMP_NUM_THREADS=1 MALLOC_MMAP_THRESHOLD_=33554432 MALLOC_TRIM_THRESHOLD_=268435456 \
	$(BIN)/python -m pytest -q

.PHONY: book lab nbdime fetch test test-notebooks test-site test-install test-paper test-solves test-mutations test-oldest bench seeds

book: $(READY)
	$(BIN)/matsample book $(ARGS)

lab: $(READY)
	$(BIN)/jupyter-lab --LabApp.default_url=/lab/tree/chapters $(ARGS)

nbdime: $(READY)
	git config --local diff.jupyternotebook.command '"$(abspath $(BIN))/git-nbdiffdriver" diff'

fetch: $(READY)
	$(BIN)/matsample fetch $(ARGS)

# Loading only two plugins spares each process the others' imports, and the rewriting of their asserts.
test: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python -m compileall -q lib
	$(BIN)/mypy & types=$$!; \
	PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 $(PYTEST) -p xdist -p hypothesispytest \
	-n 2 --dist loadfile --no-loadscope-reorder $(ARGS); tests=$$?; \
	wait $$types && exit $$tests

test-notebooks: $(READY)
	$(PYTEST) -n 2 --dist loadfile --nbval chapters $(ARGS)
	MATSAMPLE_DATA=no-such-folder OPENBLAS_CORETYPE=Sandybridge \
	$(PYTEST) -n 2 --dist loadfile --nbval chapters $(ARGS)

test-site test-install test-paper: test-%: $(READY)
	$(BIN)/python -m pytest -q -m $* tests $(ARGS)

test-solves: $(READY)
	$(BIN)/python -m pytest -q -s -m solves tests/book/test_solves.py $(ARGS)

test-mutations: $(READY)
	$(BIN)/python tests/mutations.py $(ARGS)

test-oldest:
	$(PYTHON) tests/oldest.py $(ARGS)

bench: $(READY)
	$(BIN)/python -m pip install --quiet --constraint requirements.txt --editable ".[peers]"
	$(BIN)/python -m benchmarks $(ARGS)

seeds: $(READY)
	$(BIN)/python -m benchmarks.seeds

$(READY): requirements.txt pyproject.toml
	$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and 'Python 3.11 or later is needed')"
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --requirement requirements.txt
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-deps --no-build-isolation --editable .
	touch $@
