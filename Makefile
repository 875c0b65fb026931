# Every target sets up what it needs in .venv. Only Rust, Python 3.10 or later and make must exist.

PYTHON ?= python3
BIN := .venv/bin
export VIRTUAL_ENV := $(CURDIR)/.venv
# One interpreter for every build, so that PyO3 is not compiled anew for each.
export PYO3_PYTHON := $(VIRTUAL_ENV)/bin/python

.PHONY: demo test lint bench stress docs build lock
.NOTPARALLEL:

demo: build
	$(BIN)/python examples/demo.py

test: .venv/.group-test build
	cargo test --locked --features serde
	$(BIN)/pytest $(ARGS)

lint: .venv/.group-lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	cargo fmt --check
	cargo clippy --locked --all-targets --features python -- --deny warnings

# These two rewrite their tables in docs/, unless ARGS says otherwise: try ARGS=--help.
bench: .venv/.group-bench build
	$(BIN)/python -m benches.speed $(or $(ARGS),--publish)

stress: .venv/.group-bench build
	$(BIN)/python -m benches.stress $(or $(ARGS),--publish)

docs: .venv/.group-docs
	$(BIN)/mkdocs build --strict

build: .venv/.group-demo
	$(BIN)/maturin develop --release

lock: .venv/.created
	$(BIN)/pip install --quiet uv
	$(BIN)/uv pip compile --quiet pyproject.toml --all-extras --universal --python-version 3.10 \
		--group lint --group docs --group bench --no-annotate \
		--custom-compile-command "make lock" --output-file requirements.lock

.venv/.created:
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet "pip>=25.1"
	touch $@

.venv/.group-%: .venv/.created pyproject.toml requirements.lock
	$(BIN)/pip install --quiet --constraint requirements.lock --group $*
	touch $@
