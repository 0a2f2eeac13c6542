# make SPEECH=folder LEXICON=spanish_latin_america_mfa.dict      README.md describes both.
include ../speech.mk

ifndef LEXICON
$(error Name MFA's Spanish dictionary: make SPEECH=folder LEXICON=file; see README.md)
endif

TRAIN := $(SPEECH)/prompts-es/train.tsv $(SPEECH)/common-voice-es/all.tsv $(SPEECH)/words-es/all.tsv
TESTS := prompts-es/test common-voice-es/all

.PHONY: agreement
agreement: $(foreach side,any spanish,$(TESTS:%=$(BUILD)/$(side)/%/corpus.tsv))
	@$(PYTHON) agreement.py $(foreach test,$(TESTS),$(BUILD)/any/$(test) $(BUILD)/spanish/$(test))

$(BUILD)/model/model.json: $(TRAIN) $(LEXICON)
	$(GESTFSM) train any/phones $(TRAIN) --lexicon $(LEXICON) $(SET) --jobs $(JOBS) -o $(@D)

$(BUILD)/any/%/corpus.tsv: $(SPEECH)/%.tsv $(BUILD)/model/model.json
	$(GESTFSM) align $(BUILD)/model $< --no-guess --jobs $(JOBS) -o $(@D)

$(BUILD)/spanish/%/corpus.tsv: $(SPEECH)/%.tsv
	$(GESTFSM) align spanish/phones $< --jobs $(JOBS) -o $(@D)
