# Each target makes the virtual environment that it needs. Choose another Python with: make test PYTHON=python3.13
PYTHON ?= python3
REPORT ?= gpu-check.md
TAG := $(shell $(PYTHON) -c "import sys; print('%d.%d' % sys.version_info[:2])")
DEMO := .venv-demo-$(TAG)
DEV := .venv-$(TAG)
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(DEV)/bin/python -m pytest -q -n auto --maxprocesses 4 --dist loadfile --durations 15

.PHONY: demo test test-quick test-slow lint docs notebooks benchmark gpu-check

demo: $(DEMO)/ready
	$(DEMO)/bin/garchzoo fit dem2gbp --model ardia-hoogerheide

test: $(DEV)/ready
	$(PYTEST) -m "not slow" $(TESTS)

test-quick: $(DEV)/ready
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(DEV)/bin/python -m pytest -q --quick $(TESTS)

test-slow: $(DEV)/ready
	$(PYTEST) -m slow -rfEs $(TESTS)

lint: $(DEV)/ready
	$(DEV)/bin/ruff check .
	$(DEV)/bin/ruff format --check .
	$(DEV)/bin/mypy

docs: $(DEV)/ready
	$(DEV)/bin/python scripts/build_site.py

notebooks: $(DEV)/ready
	$(DEV)/bin/python scripts/run_notebooks.py $(NOTEBOOKS)

benchmark: $(DEV)/ready
	$(DEV)/bin/python -m benchmarks.speed

# This uses the environment that you are in, as that has JAX's plugin for your card, and so it needs no network.
gpu-check:
	@if $(PYTHON) -c "import blackjax, lazy_loader, numpyro" 2>/dev/null; then python=$(PYTHON); \
	else $(MAKE) $(DEV)/ready && python=$(DEV)/bin/python; fi && $$python -m benchmarks.gpu_check --out "$(REPORT)"

$(DEMO)/ready: pyproject.toml
	$(PYTHON) -m venv $(DEMO)
	$(DEMO)/bin/python -m pip install --quiet --editable .
	touch $@

$(DEV)/ready: pyproject.toml
	$(PYTHON) -m venv $(DEV)
	$(DEV)/bin/python -m pip install --quiet --editable ".[test,lint,notebooks,docs]"
	touch $@
