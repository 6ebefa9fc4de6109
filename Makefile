PYTHON ?= python3
BIN := .venv/bin
# PyO3's build script looks for an interpreter, and rebuilds if that changes.
export PYO3_PYTHON := $(abspath $(BIN)/python)
# Cargo counts its own jobs.
unexport MAKEFLAGS

SOURCES := pyproject.toml Cargo.toml Cargo.lock $(shell find rust -name '*.rs' -o -name Cargo.toml)

.PHONY: demo test test-rust test-python lint lint-rust lint-python bench bench-kernels calibration wheel

demo: .venv/installed
	$(BIN)/narrative-svar demo --out output/demo

test: test-python test-rust

test-python: .venv/tools
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

test-rust:
	cargo test --locked -p narrative-svar-core

lint: lint-rust lint-python

lint-python: .venv/tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

lint-rust: .venv/created
	cargo fmt --all --check
	cargo clippy --locked --workspace --all-targets --all-features -- -D warnings

bench: .venv/installed
	$(BIN)/pip install --quiet --group bench
	$(BIN)/python -m benches

bench-kernels:
	cargo bench --locked -p narrative-svar-core --features bench --bench kernels

calibration: .venv/installed
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m tests.calibration

wheel: .venv/created
	$(BIN)/pip wheel --no-deps --wheel-dir dist .

.venv/created:
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet "pip>=25.1"
	touch $@

.venv/installed: .venv/created $(SOURCES)
	@command -v cargo >/dev/null || { echo "Building needs Rust 1.89 or later: see https://rustup.rs"; exit 1; }
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/tools: pyproject.toml | .venv/installed
	$(BIN)/pip install --quiet --group dev
	touch $@
