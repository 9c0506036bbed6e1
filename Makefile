# Every target sets up what it needs in $(VENV), and writes only there and to results/.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Many tests start the program anew, which is slow unless Python may keep its bytecode.
PYTEST := PYTHONDONTWRITEBYTECODE= OMP_NUM_THREADS=1 $(BIN)/python -m pytest -q -n auto --maxprocesses 4 --dist worksteal

.PHONY: run test test-slow lint wheel-check test-lowest benchmark calibrate paper examples overview kibble-zurek critical-point

run: $(VENV)/has-plot
	$(BIN)/python -m scripts.first_run

test: $(VENV)/has-test
	$(PYTEST) -m "not slow"

test-slow: $(VENV)/has-test
	$(PYTEST) -m slow

lint: $(VENV)/has-test $(VENV)/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Install a built wheel elsewhere, and run the spec that it prints.
wheel-check: $(BIN)/python
	set -e; elsewhere=$$(mktemp -d); trap 'rm -rf $$elsewhere' EXIT; \
	$(BIN)/python -m pip wheel -q --no-deps -w $$elsewhere .; \
	$(BIN)/python -m venv $$elsewhere/venv; cd $$elsewhere; venv/bin/pip install -q *.whl; \
	venv/bin/ipepsrun init quench > first.yaml; venv/bin/ipepsrun quench first.yaml

# The main job, here and on Dask, with the lowest versions that pyproject.toml allows.
test-lowest: $(BIN)/python
	set -e; lowest=$$(mktemp -d); trap 'rm -rf $$lowest' EXIT; \
	$(BIN)/python -m venv $$lowest; $(BIN)/python -m scripts.lowest_versions > $$lowest/pins; \
	$$lowest/bin/pip install -q --disable-pip-version-check -r $$lowest/pins pytest .; \
	OMP_NUM_THREADS=1 $$lowest/bin/python -m pytest -q tests/cli/test_main_job.py \
		tests/sweep/test_cluster.py::test_a_point_goes_to_a_worker_that_can_hold_it_or_is_refused

benchmark: $(VENV)/has-plot
	$(BIN)/python -m scripts.benchmark $(PARTS)

calibrate: $(VENV)/has-test
	$(BIN)/python -m scripts.calibrate $(if $(FAMILIES),--families $(FAMILIES))

paper: $(VENV)/has-plot
	$(BIN)/python -m scripts.paper

examples: $(VENV)/has-plot
	$(BIN)/python -m scripts.examples

overview: $(VENV)/has-plot
	$(BIN)/python -m scripts.overview

kibble-zurek: $(VENV)/has-plot
	$(BIN)/python -m scripts.kibble_zurek

critical-point: $(VENV)/has-plot
	$(BIN)/python -m scripts.critical_point

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "ipepsrun needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q --disable-pip-version-check -e '.[$*]'
	@touch $@
