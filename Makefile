# Each target sets up the environment in .venv first, if that has not been done.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)

.PHONY: demo test test-slow lint docs benchmarks

demo: $(VENV)/installed
	$(BIN)/eeg2img demo

# One thread for each of the test processes, which otherwise fight over the cores.
PYTEST = OMP_NUM_THREADS=1 TF_NUM_INTRAOP_THREADS=1 $(BIN)/pytest --numprocesses auto --dist worksteal --durations 15

test: $(VENV)/installed
	$(PYTEST) -m "not slow"

test-slow: $(VENV)/installed
	$(PYTEST) -m slow

lint: $(VENV)/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-logo
	$(BIN)/mypy

docs: $(VENV)/installed
	$(BIN)/mkdocs build --strict

benchmarks: $(VENV)/installed
	$(BIN)/python -m pip install --quiet --constraint requirements.txt --editable ".[benchmarks]"
	$(BIN)/python -m benchmarks

$(VENV)/installed: setup.cfg requirements.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --constraint requirements.txt --editable ".[dev]"
	@# SzCORE's scorer, for one test. It asks for Python 3.12, but what the test uses runs on 3.11.
	$(BIN)/python -m pip install --quiet --no-deps --ignore-requires-python szcore-evaluation==0.0.7 epilepsy2bids==0.0.7
	touch $@
