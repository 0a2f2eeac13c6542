PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
INSTALLED := .venv/installed

.PHONY: install demo test lint bench clean

install: $(INSTALLED)

$(INSTALLED): pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 10) and "gestfsm needs Python 3.10 or newer: name one with make PYTHON=...")'
	@test "$$(uname -sm)" = "Linux x86_64" || $(PYTHON) -c 'import pynini' 2>/dev/null || { \
	  echo "pynini has wheels for Linux x86_64 only, and this is $$(uname -sm):" \
	       "install pynini from conda-forge, then run make in that environment." >&2; exit 1; }
	$(PYTHON) -m venv $$(test "$$(uname -sm)" = "Linux x86_64" || echo --system-site-packages) .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	@touch $@

demo: $(INSTALLED)
	@$(MAKE) --no-print-directory -C recipes/demo

test: $(INSTALLED)
	$(BIN)/python -m pytest

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(INSTALLED)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[bench]'
	@$(MAKE) --no-print-directory -C recipes/benchmarks

clean:
	rm -rf build dist recipes/*/build
