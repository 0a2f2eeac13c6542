# make SPEECH=folder [TARGET]    README.md says what the folder holds, and lists the targets.
include ../speech.mk

ENGLISH := $(SPEECH)/librispeech/train.tsv $(SPEECH)/librispeech/more.tsv
SPANISH := $(SPEECH)/prompts-es/train.tsv $(SPEECH)/common-voice-es/all.tsv \
           $(SPEECH)/words-es/all.tsv
TEST := $(SPEECH)/librispeech/test.tsv
# What `agreement` measures: the shipped weights, or a model folder.
MODEL ?= english/phones

.PHONY: agreement weights

agreement: $(BUILD)/aligned/corpus.tsv
	@$(PYTHON) agreement.py $(TEST) $(<D)

$(BUILD)/aligned/corpus.tsv: $(TEST)
	echo a | $(GESTFSM) compile $(MODEL) --words /dev/stdin -o $(BUILD)/aligner
	$(GESTFSM) align $(BUILD)/aligner $< --jobs $(JOBS) -o $(@D)

weights: $(BUILD)/english/model.json $(BUILD)/spanish/model.json
	$(PYTHON) ../ship_weights.py $(BUILD)/english $(ROOT)/grammars/english/phones.npz
	$(PYTHON) ../ship_weights.py $(BUILD)/spanish $(ROOT)/grammars/spanish/phones.npz

$(BUILD)/english/model.json: $(ENGLISH)
	$(GESTFSM) train english/phones $^ --set observation.epochs=8 --jobs $(JOBS) -o $(@D)

# There is too little Spanish to teach hidden layers, so they start as the English ones.
$(BUILD)/spanish/model.json: $(SPANISH) $(BUILD)/english/model.json
	$(GESTFSM) train spanish/phones $(SPANISH) --set training.borrow=$(BUILD)/english/params.npz \
	  --set observation.epochs=5 --jobs $(JOBS) -o $(@D)
