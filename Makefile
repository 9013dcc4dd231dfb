PYTHON ?= python3
BIN := .venv/bin
INSTALL ?= $(BIN)/pip install
INSTALLED := .venv/.installed
INSTALLED_DEV := .venv/.installed-dev

.PHONY: demo test lint docs install install-dev

demo: $(INSTALLED)
	$(BIN)/kgbuild demo

test: $(INSTALLED_DEV)
	$(BIN)/pytest --numprocesses 3 --dist loadgroup --no-loadscope-reorder

lint: $(INSTALLED_DEV)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-logo
	$(BIN)/mypy

docs: $(INSTALLED_DEV)
	$(BIN)/mkdocs build

install: $(INSTALLED)

install-dev: $(INSTALLED_DEV)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "kgbuild needs Python 3.11 or later. Name one: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

$(INSTALLED): pyproject.toml | $(BIN)/pip
	$(INSTALL) --quiet --editable .
	touch $@

$(INSTALLED_DEV): pyproject.toml | $(BIN)/pip
	$(INSTALL) --quiet --editable '.[dev]'
	touch $@ $(INSTALLED)
