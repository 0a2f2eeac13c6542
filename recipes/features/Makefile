# make SPEECH=folder [TARGET]    README.md says what the folder holds, and lists the targets.
include ../speech.mk

english_TRAIN := $(SPEECH)/librispeech/train.tsv
english_TEST := $(SPEECH)/librispeech/test.tsv
spanish_TRAIN := $(BUILD)/labels/prompts-es/train/corpus.tsv $(BUILD)/labels/words-es/all/corpus.tsv
spanish_TEST := $(BUILD)/labels/common-voice-es/all/corpus.tsv
SEEN_SPEAKER := $(BUILD)/labels/prompts-es/test/corpus.tsv
WORDS := $(SPEECH)/words-en/all.tsv

PAPER := --set codebook.of=frames --set codebook.softness=0 --set ktss.prior_weight=0 \
         --set ktss.k_codewords=2 --set periodicity.weight=0
SIZES := 32 64 128 256 512 1024 2048 4096
ORDERS := 1 2 3 4 5
LANGUAGES := english spanish
SWEEP := $(SIZES:%=size-%) $(ORDERS:%=k_values-%) $(ORDERS:%=k_codewords-%)

# For a rule whose stem is a language.
train = $(GESTFSM) train $*/features $^ --jobs $(JOBS) -o $(@D)

.PHONY: tables english spanish figures speed rescoring weights
.SECONDEXPANSION:

tables: $(LANGUAGES)

english spanish: %: $(BUILD)/%/paper/model.json $(BUILD)/%/best/model.json $$($$*_TEST) \
                    $$(if $$(filter spanish,$$*),$(SEEN_SPEAKER))
	@$(PYTHON) table.py $(BUILD)/$*/paper $(BUILD)/$*/best $(filter %.tsv,$^)

figures: $(foreach language,$(LANGUAGES),$(SWEEP:%=$(BUILD)/$(language)/%.json))
	$(PYTHON) figures.py $(LANGUAGES:%=$(BUILD)/%)

speed: $(BUILD)/english/paper/model.json $(BUILD)/english/best/model.json
	@$(PYTHON) speed.py $(english_TEST) $(^D)

rescoring: $(BUILD)/words/model.json $(BUILD)/rescored/model.json
	for model in $(^D); do $(GESTFSM) evaluate $$model $(WORDS) --jobs $(JOBS) --json; done

weights: $(LANGUAGES:%=$(BUILD)/%/counted/model.json)
	$(foreach language,$(LANGUAGES),$(PYTHON) ../ship_weights.py $(BUILD)/$(language)/counted \
	  $(ROOT)/grammars/$(language)/features.npz &&) true

$(BUILD)/words/model.json: $(WORDS)
	$(PYTHON) -c 'import gestfsm; [print(i.text) for i in gestfsm.read_corpus("$<")]' | \
	  $(GESTFSM) compile english/phones --words /dev/stdin -o $(@D)

$(BUILD)/rescored/model.json: $(BUILD)/words/model.json $(BUILD)/english/best/model.json
	$(GESTFSM) combine $(^D) -o $(@D)

$(BUILD)/aligner/model.json:
	echo a | $(GESTFSM) compile spanish/phones --words /dev/stdin -o $(@D)

$(BUILD)/labels/%/corpus.tsv: $(SPEECH)/%.tsv $(BUILD)/aligner/model.json
	$(GESTFSM) align $(BUILD)/aligner $< --jobs $(JOBS) -o $(@D)

# Spanish also starts from the English hidden layers, as spanish/phones has heard the test set.
# Longer windows are counted than the grammar uses, so that users can raise k without training.
$(BUILD)/%/counted/model.json: $$($$*_TRAIN)
	$(train) --set phone_model=english/phones --set ktss.k_codewords=2 --set ktss.k_values=3

$(BUILD)/%/best/model.json: $(BUILD)/%/counted/model.json
	$(GESTFSM) compile $(<D) --set ktss.k_codewords=1 --set ktss.k_values=2 \
	  --set periodicity.weight=0 -o $(@D)

$(BUILD)/%/paper/model.json: $$($$*_TRAIN)
	$(train) $(PAPER)

# The figures' models use only the labels that the corpora come with, or were given above.
define sweeps
$(BUILD)/$1/size-%/model.json: $($1_TRAIN)
	$(GESTFSM) train $1/features $$^ $(PAPER) --set phone_model= --set codebook.size=$$* -o $$(@D)

$(BUILD)/$1/longest/model.json: $($1_TRAIN)
	$(GESTFSM) train $1/features $$^ $(PAPER) --set phone_model= \
	  --set ktss.k_values=$(lastword $(ORDERS)) --set ktss.k_codewords=$(lastword $(ORDERS)) -o $$(@D)

$(BUILD)/$1/k_values-%/model.json: $(BUILD)/$1/longest/model.json
	$(GESTFSM) compile $$(<D) --set ktss.k_values=$$* --set ktss.k_codewords=2 -o $$(@D)

$(BUILD)/$1/k_codewords-%/model.json: $(BUILD)/$1/longest/model.json
	$(GESTFSM) compile $$(<D) --set ktss.k_values=2 --set ktss.k_codewords=$$* -o $$(@D)

$(SWEEP:%=$(BUILD)/$1/%.json): %.json: %/model.json $($1_TEST)
	$(GESTFSM) evaluate $$(<D) $($1_TEST) --json > $$@
endef
$(foreach language,english spanish,$(eval $(call sweeps,$(language))))
