# make SPEECH=folder [TARGET]    README.md says what the folder holds, and lists the targets.
include ../speech.mk

TRAIN := $(SPEECH)/librispeech/train.tsv
MORE := $(SPEECH)/librispeech/more.tsv
HELD_OUT := $(SPEECH)/librispeech/test.tsv
TEST := $(SPEECH)/words-en/all.tsv
SEEDS ?= 1 2 3
RATIOS ?= 1.5 3 10 100

MODELS := $(BUILD)/models
RESULTS := $(BUILD)/results
DEV := $(BUILD)/dev/corpus.tsv
GMM := --set observation.model=gmm --jobs $(JOBS)
PHONES := $(GESTFSM) train english/phones $(TRAIN) $(GMM) --set training.passes=2

# A result is SYSTEM.SET.json, and a + joins the members of a combination.
SHIPPED := phones hamm gestural streams
OPTIONS.gestural := --set schemes=10000
NOISY := hamm 4state 4state+hamm shipped-hamm 4state-mlp 4state-mlp+shipped-hamm \
         shipped-phones shipped-phones+shipped-hamm
RANDOM := $(SEEDS:%=permuted-%) $(SEEDS:%=arbitrary-%)
CLEAN := $(NOISY) 3state 4state+3state diphones $(RANDOM) shipped-gestural shipped-streams
TUNED := hamm 4state 4state+hamm shipped-hamm 4state-mlp 4state-mlp+shipped-hamm $(RANDOM) \
         $(RATIOS:%=ratio-%)

.PHONY: table tracks weights default-weights
table: $(CLEAN:%=$(RESULTS)/%.clean.json) $(NOISY:%=$(RESULTS)/%.noisy.json) \
       $(TUNED:%=$(RESULTS)/%.dev.json)
	@$(PYTHON) table.py $^

tracks: $(BUILD)/tracks/corpus.tsv
	@$(PYTHON) agreement.py $(HELD_OUT) $(<D)

weights: $(BUILD)/shipping/model.json
	$(PYTHON) ../ship_weights.py $(<D) $(ROOT)/grammars/english/hamm.npz

default-weights: $(DEV)
	for kind in phones hamm; do \
	  $(GESTFSM) compile english/$$kind --words $(<D)/words -o $(<D)/$$kind || exit; done
	$(GESTFSM) combine $(<D)/phones $(<D)/hamm --fit $< --jobs $(JOBS) -o $(<D)/both
	$(GESTFSM) info $(<D)/both

# The data

$(BUILD)/clean/corpus.tsv: $(TEST)
	$(PYTHON) make_set.py $< $(@D)

$(BUILD)/noisy/corpus.tsv: $(TEST)
	$(PYTHON) make_set.py $< $(@D) 15

$(BUILD)/aligned/corpus.tsv: $(HELD_OUT) $(MODELS)/shipped-phones/model.json
	$(GESTFSM) align $(MODELS)/shipped-phones $< --jobs $(JOBS) -o $(@D)

$(DEV): $(BUILD)/aligned/corpus.tsv
	$(PYTHON) cut_words.py $(<D) $(BUILD)/cut
	$(PYTHON) make_set.py $(BUILD)/cut/corpus.tsv $(@D)

$(BUILD)/tracks/corpus.tsv: $(HELD_OUT) $(MODELS)/shipped-hamm/model.json
	$(GESTFSM) align $(MODELS)/shipped-hamm $< --jobs $(JOBS) -o $(@D)

# The models. Each is compiled again for every vocabulary.

$(BUILD)/shipping/model.json: $(TRAIN) $(MORE)
	$(GESTFSM) train english/hamm $^ --set observation.epochs=12 --set observation.seed=1 \
	  --jobs $(JOBS) -o $(@D)

# Its hidden layers have already had 8 epochs, so this makes 12, as for the HAMM.
$(MODELS)/4state-mlp/model.json: $(TRAIN) $(MORE)
	$(GESTFSM) train english/phones $^ --set hmm.states=4 --set hmm.classes=0 \
	  --set training.borrow=$(ROOT)/grammars/english/phones.npz --set observation.epochs=4 \
	  --jobs $(JOBS) -o $(@D)

$(SHIPPED:%=$(MODELS)/shipped-%/model.json): $(MODELS)/shipped-%/model.json:
	echo a | $(GESTFSM) compile english/$* $(OPTIONS.$*) --words /dev/stdin -o $(@D)

$(MODELS)/shipped-phones+shipped-hamm/model.json: $(MODELS)/shipped-phones/model.json \
                                                  $(MODELS)/shipped-hamm/model.json
	$(GESTFSM) combine $(^D) -o $(@D)

$(MODELS)/3state/model.json: $(TRAIN)
	$(PHONES) --set hmm.states=3 --set hmm.classes=0 --set observation.gaussians=16 -o $(@D)

$(MODELS)/4state/model.json: $(TRAIN)
	$(PHONES) --set hmm.states=4 --set hmm.classes=0 --set observation.gaussians=24 -o $(@D)

$(MODELS)/diphones/model.json: $(TRAIN)
	$(PHONES) --set hmm.states=4 --set hmm.classes=2000 --set observation.gaussians=8 -o $(@D)

$(MODELS)/hamm/model.json: $(TRAIN)
	$(GESTFSM) train english/hamm $< $(GMM) -o $(@D)

$(MODELS)/ratio-%/model.json: $(TRAIN)
	$(GESTFSM) train english/hamm $< $(GMM) --set diphones.vanishing_ratio=$* -o $(@D)

$(SEEDS:%=$(BUILD)/permuted-%.toml) $(SEEDS:%=$(BUILD)/arbitrary-%.toml): $(BUILD)/%.toml:
	@mkdir -p $(@D)
	$(PYTHON) random_mapping.py $(subst -, ,$*) > $@

$(MODELS)/%/model.json: $(BUILD)/%.toml $(TRAIN)
	$(GESTFSM) train $^ $(GMM) -o $(@D)

define fitted
$(MODELS)/$1+$2/model.json: $(MODELS)/$1/model.json $(MODELS)/$2/model.json $(DEV)
	$(GESTFSM) compile $(MODELS)/$1 --words $(BUILD)/dev/words -o $(BUILD)/dev/$1+$2.1
	$(GESTFSM) compile $(MODELS)/$2 --words $(BUILD)/dev/words -o $(BUILD)/dev/$1+$2.2
	$(GESTFSM) combine $(BUILD)/dev/$1+$2.[12] --fit $(DEV) --jobs $(JOBS) -o $$(@D)
endef
$(eval $(call fitted,4state,hamm))
$(eval $(call fitted,4state,3state))
$(eval $(call fitted,4state-mlp,shipped-hamm))

# Of a stem SYSTEM.SET: the set, and the results of a combination's members on it.
set = $(subst .,,$(suffix $*))
members = $(if $(findstring +,$*),$(foreach each,$(subst +, ,$(basename $*)),$(RESULTS)/$(each).$(set).json))

.SECONDEXPANSION:
$(RESULTS)/%.json: $(MODELS)/$$(basename $$*)/model.json $(BUILD)/$$(set)/corpus.tsv $$(members)
	@mkdir -p $(@D)
	$(PYTHON) measure.py $(<D) $(BUILD)/$(set) $(JOBS) $(members) > $@
