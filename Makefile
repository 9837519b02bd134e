# Every target installs what it needs, into .venv and .cache. Only Rust and Python are required.

PYTHON ?= python3
ENVS := .cache/envs
WHEEL := .cache/wheel/built
SOURCES := Cargo.toml Cargo.lock pyproject.toml \
	$(shell find crates python -type f -not -path '*/__pycache__/*')

# The tests start pytest hundreds of times, which is slow without bytecode.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint wheel rules
.SECONDARY:

demo: .venv/installed
	PATH="$(CURDIR)/.venv/bin:$$PATH" VIRTUAL_ENV="$(CURDIR)/.venv" sh examples/demo.sh

test: $(ENVS)/newest/installed $(ENVS)/oldest/installed $(ENVS)/held-back/installed
	cargo test --locked --quiet
	$(ENVS)/newest/bin/pytest -q -n 2
	$(ENVS)/oldest/bin/pytest -q -n 2 tests/plugin tests/cli/test_random_suites.py
	$(ENVS)/held-back/bin/pytest -q tests/plugin/held_back tests/cli/test_random_suites.py

lint: $(ENVS)/newest/ready
	$(ENVS)/newest/bin/pip install --quiet -r tests/requirements/lint.txt
	cargo fmt --check
	cargo clippy --locked --all-targets -- -D warnings
	$(ENVS)/newest/bin/ruff check
	$(ENVS)/newest/bin/ruff format --check
	$(ENVS)/newest/bin/mypy --strict

wheel: $(WHEEL)
	mkdir -p dist && cp .cache/wheel/*.whl dist/

rules:
	cargo run --quiet -- rule --all > docs/rules.md

.venv/ready:
	$(PYTHON) -m venv .venv
	.venv/bin/pip install --quiet "maturin>=1.9,<2" pytest
	touch $@

$(ENVS)/%/ready: $(wildcard tests/requirements/*.txt)
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install --quiet -r tests/requirements/$*.txt
	touch $@

$(WHEEL): .venv/ready $(SOURCES)
	rm -rf $(@D)
	.venv/bin/maturin build --release --locked --out $(@D)
	touch $@

.venv/installed $(ENVS)/newest/installed $(ENVS)/oldest/installed $(ENVS)/held-back/installed: \
		%/installed: %/ready $(WHEEL)
	$(@D)/bin/pip install --quiet --force-reinstall --no-deps .cache/wheel/*.whl
	touch $@
