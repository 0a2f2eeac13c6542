# make [WIKIPRON=folder] [PHONETISAURUS=program]    the table of README.md
# make ship                                         grammars/english/g2p.npz
include ../common.mk

WIKIPRON ?= $(error Name WikiPron's lists: make WIKIPRON=folder; see README.md)
PHONETISAURUS ?= phonetisaurus
LANGUAGES ?= english german spanish

# Each lexicon, and one word in how many is left out.
english = cmudict 40
german = $(WIKIPRON)/german-broad.tsv 20
spanish = $(WIKIPRON)/spanish-broad.tsv 5

export OMP_NUM_THREADS = 1
export OPENBLAS_NUM_THREADS = 1
# So that a model is learned, and timed, whatever the user's cache holds.
export GESTFSM_CACHE = $(BUILD)/cache

.PHONY: table ship
table: $(foreach each,$(LANGUAGES),$(BUILD)/$(each)/gestfsm.dict $(BUILD)/$(each)/phonetisaurus.dict)
	@for each in $(LANGUAGES); do $(PYTHON) score.py $$each $(BUILD)/$$each || exit; done

ship:
	$(PYTHON) learn.py cmudict $(ROOT)/grammars/english/g2p.npz

$(BUILD)/%/words.txt:
	$(PYTHON) split.py $($*) $(@D)
	cut -f 1 $(@D)/test.dict | uniq > $@

%/g2p.npz: %/words.txt
	$(PYTHON) learn.py $*/train.dict $@

%/gestfsm.dict: %/g2p.npz
	$(PYTHON) guess.py $< $*/words.txt > $@

%/phonetisaurus.fst: %/words.txt
	$(PHONETISAURUS) train --model $@ $*/train.dict

%/phonetisaurus.dict: %/phonetisaurus.fst
	$(PHONETISAURUS) predict --model $< < $*/words.txt > $@
