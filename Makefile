PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
# A strict editable install links each file, so it is made again when the list of files changes.
EDITABLE := --config-settings editable_mode=strict -e
FILES := $(shell find harness instances models solvers -type f -not -name '*.pyc' | sort | cksum | cut -d' ' -f1)
INSTALLED := .venv/installed-$(FILES)
LOWEST := .venv/lowest

.PHONY: bench install test lowest lint wheel speed soundness clean

bench: install
	@$(BIN)/lotproof bench

install: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	@test -x $(BIN)/python || $(PYTHON) -m venv .venv
	@echo "Installing lotproof into .venv" >&2
	@$(PIP) $(EDITABLE) .
	@rm -f .venv/installed-* && touch $@

.venv/dev: pyproject.toml constraints.txt | $(INSTALLED)
	$(PIP) $(EDITABLE) '.[dev,cluster]'
	@touch $@

test: install .venv/dev
	$(BIN)/python -m pytest -n auto --dist worksteal

# The tests again, with each dependency at the lowest version that pyproject.toml allows.
lowest: install
	$(PYTHON) -m venv --clear $(LOWEST)
	grep -oE '"[a-z-]+(\[[a-z]+\])?>=[0-9.]+"' pyproject.toml | grep -v setuptools \
		| sed -E 's/"|\[.*\]//g; s/>=/==/' > $(LOWEST)/versions.txt
	$(LOWEST)/bin/python -m pip install --quiet --disable-pip-version-check \
		-c $(LOWEST)/versions.txt $(EDITABLE) '.[test,cluster]'
	$(LOWEST)/bin/python -m pytest -n auto --dist worksteal

lint: install .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p lotproof
	$(BIN)/lint-imports --no-cache

wheel: install .venv/dev
	rm -rf dist && $(BIN)/python -m build --quiet

soundness: install
	$(BIN)/python benchmarks/soundness.py

speed: install
	$(PIP) $(EDITABLE) '.[peers]'
	$(BIN)/python benchmarks/speed.py

clean:
	rm -rf .venv build dist *.egg-info
