PYTHON ?= $(if $(filter Windows_NT,$(OS)),python,python3)
SCRIPTS := $(if $(filter Windows_NT,$(OS)),Scripts,bin)
BIN := .venv/$(SCRIPTS)

# Installing skips bytecode, which is most of its time; importing then writes what is needed.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint bench bench-peers

demo: .venv/has-tuner
	@mkdir -p build
	$(BIN)/tuner example coax3-parasitic -o build/filter.toml
	$(BIN)/tuner tune build/filter.toml -o build/tuned.toml --report build/report.html
	@echo "The report is $(CURDIR)/build/report.html"

test: .venv/has-test
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4 --dist worksteal

lint: .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# SUITES="solver tuning" runs some; COMPARE=old.json then shows what changed.
bench: .venv/has-tuner
	$(BIN)/python -m benchmarks $(SUITES) --save build/bench.json
	$(if $(COMPARE),$(BIN)/python -m benchmarks --compare $(COMPARE) build/bench.json)

# Each JAX peer gets an environment of its own, because SAX pins an old scikit-rf.
bench-peers: .venv-sax/ready .venv-paramrf/ready

.venv-%/ready:
	$(PYTHON) -m venv .venv-$*
	.venv-$*/$(SCRIPTS)/python -m pip install -q $*
	@touch $@

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

.venv/has-tuner: pyproject.toml | .venv/pyvenv.cfg
	$(BIN)/python -m pip install -q --no-compile -e .
	@touch $@

.venv/has-test .venv/has-lint: .venv/has-%: pyproject.toml | .venv/pyvenv.cfg
	$(BIN)/python -m pip install -q --no-compile -e ".[$*]"
	@touch $@ .venv/has-tuner
