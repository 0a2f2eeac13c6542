PYTHON ?= python3
JOBS ?= 2
CPU_TORCH ?= 2.13.0+cpu
BIN := $(CURDIR)/.venv/bin
INSTALLED := .venv/installed

.PHONY: install install-encoder demo test lint bench clean

install: $(INSTALLED)

$(INSTALLED): pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 10) and "gestfsm needs Python 3.10 or newer: name one with make PYTHON=...")'
	@# A pynini that is there already, as conda-forge's is, is used. Building one needs OpenFst.
	$(PYTHON) -m venv $$($(PYTHON) -c 'import pynini' 2>/dev/null && echo --system-site-packages) .venv
	@$(BIN)/python -m pip install --quiet --disable-pip-version-check --only-binary pynini 'pynini>=2.1.6' || { \
	  echo "pip could not install a wheel of pynini for $$($(PYTHON) -V) on $$(uname -sm). There are wheels" \
	       "for Python 3.10 to 3.14 on Linux x86_64 with glibc 2.28 or newer. Name such a Python with" \
	       "make PYTHON=..., or run make in the conda environment of environment.yml." >&2; exit 1; }
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	@touch $@

# PyTorch's usual build for Linux brings gigabytes of CUDA, which the encoder does not use.
install-encoder: $(INSTALLED)
	@$(BIN)/python -m pip show --quiet torch 2>/dev/null \
	  || $(BIN)/python -m pip install --quiet --disable-pip-version-check 'torch==$(CPU_TORCH)' 2>/dev/null \
	  || echo "pip finds no torch $(CPU_TORCH), so it will install the usual build."
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[encoder]'

demo: $(INSTALLED)
	@$(MAKE) --no-print-directory -C recipes/demo

# Tests start many Pythons, and each would compile the package anew if bytecode were not kept.
test: $(INSTALLED)
	env -u PYTHONDONTWRITEBYTECODE $(BIN)/python -m pytest --numprocesses $(JOBS)

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: $(INSTALLED)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[bench]'
	@$(MAKE) --no-print-directory -C recipes/benchmarks

clean:
	rm -rf build dist recipes/*/build
