PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
export PATH := $(BIN):$(PATH)

.PHONY: demo test lint benchmark env

demo: .venv/.core  ## recover two real recordings from their mixture
	@$(BIN)/mixcolor demo

test: lint  ## everything that CI checks
	$(BIN)/pytest -n 2

lint: .venv/.full
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmark: .venv/.core  ## speed and memory, as ratios
	$(BIN)/python -m mixcolor.benchmark

env: .venv/.full  ## .venv with every extra

.venv/.core: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q -c constraints.txt -e .
	@touch $@

.venv/.full: .venv/.core
	$(BIN)/pip install -q -c constraints.txt -e ".[notebooks,dask,dev]"
	@touch $@
