# Every target installs what it needs, into .venv and .cache. Only Rust and Python are required,
# and Node 20 for `extension`.

PYTHON ?= python3
ENVS := .cache/envs
EXTENSION := editors/vscode
WHEEL := .cache/wheel/built
SOURCES := Cargo.toml Cargo.lock pyproject.toml \
	$(shell find crates python -type f -not -path '*/__pycache__/*')

# These are slow, and depend little on pytest's version.
NEWEST_ONLY += databases audit/test_page.py test_docs.py test_other_pytests.py test_package.py

# The tests start pytest hundreds of times, which is slow without bytecode.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test environments lint wheel extension rules catalogue
.SECONDARY:

demo: .venv/installed
	PATH="$(CURDIR)/.venv/bin:$$PATH" VIRTUAL_ENV="$(CURDIR)/.venv" sh examples/demo.sh

test: $(ENVS)/newest/installed $(ENVS)/oldest/installed $(ENVS)/held-back/installed
	FIXTURECHECK_PYTHON="$(CURDIR)/$(ENVS)/newest/bin/python" cargo test --locked --quiet $(CARGO_FLAGS)
	$(ENVS)/newest/bin/pytest -q -n 2
	$(ENVS)/oldest/bin/pytest -q -n 2 tests/plugin tests/cli/test_random_suites.py \
		$(addprefix --ignore=tests/plugin/,$(NEWEST_ONLY))
	$(ENVS)/held-back/bin/pytest -q tests/plugin/held_back tests/cli/test_random_suites.py

environments: $(ENVS)/newest/ready $(ENVS)/oldest/ready $(ENVS)/held-back/ready

lint: $(ENVS)/newest/ready
	$(ENVS)/newest/bin/pip install --quiet -r tests/requirements/lint.txt
	cargo fmt --check
	cargo clippy --locked $(CARGO_FLAGS) --all-targets -- -D warnings
	$(ENVS)/newest/bin/ruff check
	$(ENVS)/newest/bin/ruff format --check
	$(ENVS)/newest/bin/mypy --strict

wheel: $(WHEEL)
	mkdir -p dist && cp .cache/wheel/*.whl dist/

extension: $(EXTENSION)/node_modules/.package-lock.json
	mkdir -p dist
	cd $(EXTENSION) && npm run --silent check && npm run --silent package

$(EXTENSION)/node_modules/.package-lock.json: $(EXTENSION)/package-lock.json
	cd $(EXTENSION) && npm ci --silent

catalogue: $(ENVS)/newest/ready
	cargo build --quiet
	PATH="$(CURDIR)/$(ENVS)/newest/bin:$$PATH" python scripts/catalogue.py target/debug/fixturecheck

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
