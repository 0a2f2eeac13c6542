# Included by every recipe. It uses the checkout's .venv if there is one, and else the PATH.
ROOT := $(abspath $(dir $(lastword $(MAKEFILE_LIST)))..)
VENV := $(if $(wildcard $(ROOT)/.venv/bin/gestfsm),$(ROOT)/.venv/bin/)
GESTFSM ?= $(VENV)gestfsm
PYTHON := $(if $(VENV),$(VENV)python,python3)
BUILD ?= build
JOBS ?= 1

.DELETE_ON_ERROR:
.SECONDARY:
