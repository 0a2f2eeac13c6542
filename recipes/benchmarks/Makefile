# make [DATA=folder] [TARGET]: README.md lists the targets, and the data that each needs.
include ../common.mk

DATA ?= $(ROOT)/data
WORDS ?= $(DATA)/speech/words-en/all.tsv
DIGITS ?= $(DATA)/speech/fsdd/all.tsv
SENTENCES ?= $(DATA)/speech/librispeech/test.tsv
MORE_SENTENCES ?= $(DATA)/speech/librispeech/train.tsv
TABLES ?= $(DATA)/switchboard
EDITS ?= $(DATA)/tools/edit_baselines.py
export MFA ?= mfa
export PHONETISAURUS ?= $(or $(wildcard $(VENV)phonetisaurus),phonetisaurus)
export MFA_MODEL ?= $(DATA)/mfa/librispeech-4h.zip
GRAMMARS ?= english/streams english/streams,variant=async-frame english/gestural english/rules \
            english/phones english/hamm

# One core for each process, ours and the peers'.
export OMP_NUM_THREADS = 1
export OPENBLAS_NUM_THREADS = 1
# An installed package has its bytecode, so start-up is timed with it.
unexport PYTHONDONTWRITEBYTECODE

TARGETS := decoding baum-welch words alignment look-up compiling vocabulary jobs dictionary \
           start-up mfa long encoder g2p memory workers

.PHONY: all header release $(TARGETS)
.NOTPARALLEL:

all: header $(TARGETS)

header:
	@echo '| work | gestfsm | against | ratio | goal |'
	@echo '|---|---|---|---|---|'

# $(call with,DATA,SCRIPT AND ARGUMENTS) runs a benchmark if its data is there.
missing = $(filter-out $(wildcard $1),$1)
with = @$(if $(missing),echo '$@: skipped for want of $(missing); see README.md' >&2,$(PYTHON) $2)
installed = $(or $(shell $(PYTHON) -c 'import $1; print($1.__file__)' 2>/dev/null),$1)

decoding:
	$(call with,$(WORDS),decoding.py english/phones $(WORDS))
baum-welch:
	$(call with,$(DIGITS),baum_welch.py $(DIGITS))
words:
	$(call with,$(WORDS),audio.py words english/phones $(WORDS))
alignment:
	$(call with,$(SENTENCES),audio.py alignment english/phones $(SENTENCES))
look-up:
	$(call with,$(TABLES) $(EDITS),lookup.py baseline $(TABLES) $(EDITS))
compiling:
	@$(PYTHON) compiling.py $(GRAMMARS)
vocabulary dictionary:
	$(call with,$(TABLES),lookup.py $@ $(TABLES))
start-up:
	@$(PYTHON) commands.py $@
mfa:
	$(call with,$(MORE_SENTENCES) $(MFA_MODEL) $(or $(shell command -v $(MFA)),$(MFA)),\
		commands.py mfa $(MORE_SENTENCES))
jobs long:
	$(call with,$(MORE_SENTENCES),commands.py $@ $(MORE_SENTENCES))
encoder:
	$(call with,$(WORDS) $(call installed,torch),commands.py $@ $(WORDS))
g2p:
	$(call with,$(or $(shell command -v $(PHONETISAURUS)),$(PHONETISAURUS)),g2p.py)
memory:
	$(call with,$(MORE_SENTENCES),training.py $@ $(MORE_SENTENCES))
workers:
	$(call with,$(MORE_SENTENCES) $(WORDS),training.py $@ $(MORE_SENTENCES) $(WORDS))

# Not part of `all`: it needs the git history.
RELEASE ?= 22fef5f
release:
	rm -rf $(BUILD)/release && mkdir -p $(BUILD)/release
	git -C $(ROOT) archive $(RELEASE) gestfsm grammars | tar -x -C $(BUILD)/release
	$(call with,$(WORDS) $(DIGITS) $(TABLES),release.py $(BUILD)/release $(DATA))
