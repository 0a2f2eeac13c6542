# make SPEECH=folder [TARGET]    README.md says what the folder holds, and lists the targets.
include ../speech.mk

ENGLISH := $(SPEECH)/librispeech/train.tsv $(SPEECH)/librispeech/more.tsv
SPANISH := $(SPEECH)/prompts-es/train.tsv $(SPEECH)/common-voice-es/all.tsv \
           $(SPEECH)/words-es/all.tsv
BOUNDARIES := $(SPEECH)/librispeech/train.tsv $(SPEECH)/common-voice-en/all.tsv
# What `accuracy` measures: the shipped weights, or a model folder.
MODEL ?= english/phones

CORPORA := timit switchboard
ROWS := shipped no-fades no-medians no-boundary-mlp first-pass
no-fades := --set boundaries.fade_db=1000
# At this scale one path has nearly all the probability, as in Viterbi alignment.
no-medians := --set boundaries.scale=100
no-boundary-mlp := --set boundaries.reach=0
first-pass := $(no-boundary-mlp) $(no-fades)

.PHONY: accuracy weights

accuracy: $(foreach corpus,$(CORPORA),$(ROWS:%=$(BUILD)/$(corpus)/%/corpus.tsv))
	@for corpus in $(CORPORA); do echo $$corpus; \
	  $(PYTHON) accuracy.py $(SPEECH)/$$corpus/reference.tsv $(ROWS:%=$(BUILD)/$$corpus/%) || exit; \
	done

$(BUILD)/%/corpus.tsv:
	mkdir -p $(BUILD)/$(*D)
	echo a | $(GESTFSM) compile $(MODEL) $($(*F)) --words /dev/stdin -o $(@D)-model
	$(GESTFSM) align $(@D)-model $(SPEECH)/$(*D)/corpus.tsv --jobs $(JOBS) -o $(@D)

weights: $(BUILD)/english/model.json $(BUILD)/spanish/model.json
	$(PYTHON) ../ship_weights.py $(BUILD)/english $(ROOT)/grammars/english/phones.npz
	$(PYTHON) ../ship_weights.py $(BUILD)/spanish $(ROOT)/grammars/spanish/phones.npz

$(BUILD)/english-first/model.json: $(ENGLISH)
	$(GESTFSM) train english/phones $^ --set observation.epochs=8 --set boundaries.epochs=0 \
	  --set observation.replicas=1 --jobs $(JOBS) -o $(@D)

# There is too little Spanish to teach hidden layers, so they start as the English ones.
$(BUILD)/spanish-first/model.json: $(SPANISH) $(BUILD)/english-first/model.json
	$(GESTFSM) train spanish/phones $(SPANISH) --set observation.epochs=5 --set boundaries.epochs=0 \
	  --set training.borrow=$(BUILD)/english-first/params.npz \
	  --set observation.replicas=1 --jobs $(JOBS) -o $(@D)

$(BUILD)/english/model.json: $(BOUNDARIES)
$(BUILD)/spanish/model.json: $(SPANISH)
$(BUILD)/english/model.json $(BUILD)/spanish/model.json: $(BUILD)/%/model.json: \
  $(BUILD)/%-first/model.json
	$(GESTFSM) train $(<D) $(filter %.tsv,$^) --set boundaries.only=true --set boundaries.epochs=4 \
	  --set observation.replicas=1 --jobs $(JOBS) -o $(@D)
