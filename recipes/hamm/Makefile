# make SPEECH=folder [TARGET]    README.md says what the folder holds, and lists the targets.
include ../speech.mk

TRAIN := $(SPEECH)/librispeech/train.tsv
MORE := $(SPEECH)/librispeech/more.tsv
HELD_OUT := $(SPEECH)/librispeech/test.tsv
TEST := $(SPEECH)/words-en/all.tsv
SHARE ?= /usr/share
SEEDS ?= 1 2 3
RATIOS ?= 1.5 3 10 100

MODELS := $(BUILD)/models
RESULTS := $(BUILD)/results
DEV := $(BUILD)/dev/corpus.tsv
SLOW := $(BUILD)/slow/corpus.tsv
PHRASES := $(BUILD)/paused/phrases.tsv
ALL_PHRASES := $(BUILD)/paused/all-phrases.tsv
GMM := --set observation.model=gmm --jobs $(JOBS)
PHONES = $(GESTFSM) train english/phones $^ $(GMM) --set training.passes=2
FOUR_STATES := --set hmm.states=4 --set hmm.classes=0 --set observation.gaussians=24
# Without periodicity, so that the HAMM has the phone models' front end.
MFCCS := --set departures.voicing.articulator=
HAMM := $(GMM) $(MFCCS)

# A result is SYSTEM.SET.json, and a + joins the members of a combination.
SHIPPED := phones hamm hamm-mended gestural streams
NOISY := hamm 4state 4state+hamm hamm-mlp 4state-mlp 4state-mlp+hamm-mlp
RANDOM := $(SEEDS:%=permuted-%) $(SEEDS:%=arbitrary-%)
CLEAN := $(NOISY) 3state 4state+3state diphones $(RANDOM)
TUNED := hamm 4state 4state+hamm 4state-mlp hamm-mlp 4state-mlp+hamm-mlp $(RANDOM) \
         $(RATIOS:%=ratio-%)
LARGEST := 4state-all mended-all 4state-all+mended-all
MENDED := $(LARGEST) mended printed $(SEEDS:%=mended-arbitrary-%)
AS_SHIPPED := $(SHIPPED:%=shipped-%) shipped-phones+shipped-hamm shipped-phones+shipped-hamm-mended

.PHONY: table mended shipped tracks weights mended-weights default-weights
table: $(CLEAN:%=$(RESULTS)/%.clean.json) $(NOISY:%=$(RESULTS)/%.noisy.json) \
       $(TUNED:%=$(RESULTS)/%.dev.json)
	@$(PYTHON) table.py $^

mended: $(MENDED:%=$(RESULTS)/%.clean.json) $(LARGEST:%=$(RESULTS)/%.noisy.json)
	@$(PYTHON) table.py $^

shipped: $(AS_SHIPPED:%=$(RESULTS)/%.clean.json)
	@$(PYTHON) table.py $^

tracks: $(SPEECH)/timit/corpus.tsv $(SPEECH)/articulography/corpus.tsv
	@$(PYTHON) agreement.py $^ $(BUILD)/tracks
	for name in hamm hamm-mended; do $(GESTFSM) correlate english/$$name $(word 2,$^); done

weights: $(BUILD)/departures/model.json
	$(PYTHON) ../ship_weights.py $(<D) $(ROOT)/grammars/english/hamm.npz

mended-weights: $(BUILD)/shipping-mended/model.json
	$(PYTHON) ../ship_weights.py $(<D) $(ROOT)/grammars/english/hamm-mended.npz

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

$(BUILD)/more/corpus.tsv: $(MORE)
	$(GESTFSM) align english/phones $< --jobs $(JOBS) -o $(@D)

$(PHRASES): $(BUILD)/more/corpus.tsv
	$(PYTHON) cut_at_pauses.py $(<D) $(@D)

$(ALL_PHRASES): $(PHRASES) ;

$(SLOW): $(PHRASES)
	$(PYTHON) said_alone.py $(SHARE) $(BUILD)/alone
	$(PYTHON) make_set.py $(BUILD)/alone/corpus.tsv,$(<D)/words.tsv $(@D)

# The models. Each is compiled again for every vocabulary.

$(BUILD)/shipping/model.json: $(TRAIN) $(MORE)
	$(GESTFSM) train english/hamm $^ --set observation.epochs=12 --set observation.seed=1 \
	  $(MFCCS) --set departures.nasality.articulator= --jobs $(JOBS) -o $(@D)

$(BUILD)/departures/model.json: $(BUILD)/shipping/model.json $(TRAIN)
	$(GESTFSM) train $(<D) $(TRAIN) --set departures.voicing.articulator=voicing \
	  --set departures.nasality.articulator=velum --set departures.only=true --jobs $(JOBS) -o $(@D)

$(BUILD)/shipping-mended/model.json: $(TRAIN) $(PHRASES)
	$(GESTFSM) train english/hamm-mended $^ --set training.borrow=$(ROOT)/grammars/english/hamm.npz \
	  --jobs $(JOBS) -o $(@D)

$(MODELS)/hamm-mlp/model.json:
	echo a | $(GESTFSM) compile english/hamm $(MFCCS) --words /dev/stdin -o $(@D)

# Its hidden layers have already had 8 epochs, so this makes 12, as for the HAMM.
$(MODELS)/4state-mlp/model.json: $(TRAIN) $(MORE)
	$(GESTFSM) train english/phones $^ --set hmm.states=4 --set hmm.classes=0 \
	  --set training.borrow=$(ROOT)/grammars/english/phones.npz --set observation.epochs=4 \
	  --jobs $(JOBS) -o $(@D)

$(SHIPPED:%=$(MODELS)/shipped-%/model.json): $(MODELS)/shipped-%/model.json:
	echo a | $(GESTFSM) compile english/$* $(OPTIONS.$*) --words /dev/stdin -o $(@D)

$(foreach name,hamm hamm-mended,$(MODELS)/shipped-phones+shipped-$(name)/model.json): \
$(MODELS)/shipped-phones+%/model.json: $(MODELS)/shipped-phones/model.json $(MODELS)/%/model.json
	$(GESTFSM) combine $(^D) -o $(@D)

$(MODELS)/3state/model.json: $(TRAIN)
	$(PHONES) --set hmm.states=3 --set hmm.classes=0 --set observation.gaussians=16 -o $(@D)

$(MODELS)/4state/model.json: $(TRAIN)
	$(PHONES) $(FOUR_STATES) -o $(@D)

$(MODELS)/4state-all/model.json: $(TRAIN) $(ALL_PHRASES)
	$(PHONES) $(FOUR_STATES) -o $(@D)

$(MODELS)/mended/model.json: $(TRAIN) $(PHRASES)
	$(GESTFSM) train english/hamm-mended $^ $(HAMM) -o $(@D)

$(MODELS)/mended-all/model.json: $(TRAIN) $(ALL_PHRASES)
	$(GESTFSM) train english/hamm-mended $^ $(HAMM) -o $(@D)

$(MODELS)/printed/model.json: $(TRAIN) $(PHRASES)
	$(GESTFSM) train english/hamm $^ $(HAMM) --set diphones.lingering=4 --set diphones.cost=1.5 \
	  --set observation.gaussians=16 -o $(@D)

$(SEEDS:%=$(MODELS)/mended-arbitrary-%/model.json): $(MODELS)/mended-arbitrary-%/model.json: \
                                                    $(TRAIN) $(PHRASES)
	$(PYTHON) random_mapping.py arbitrary $* english/hamm-mended > $(BUILD)/mended-arbitrary-$*.toml
	$(GESTFSM) train $(BUILD)/mended-arbitrary-$*.toml $^ $(HAMM) -o $(@D)

$(MODELS)/diphones/model.json: $(TRAIN)
	$(PHONES) --set hmm.states=4 --set hmm.classes=2000 --set observation.gaussians=8 -o $(@D)

$(MODELS)/hamm/model.json: $(TRAIN)
	$(GESTFSM) train english/hamm $< $(HAMM) -o $(@D)

$(MODELS)/ratio-%/model.json: $(TRAIN)
	$(GESTFSM) train english/hamm $< $(HAMM) --set diphones.vanishing_ratio=$* -o $(@D)

$(SEEDS:%=$(BUILD)/permuted-%.toml) $(SEEDS:%=$(BUILD)/arbitrary-%.toml): $(BUILD)/%.toml:
	@mkdir -p $(@D)
	$(PYTHON) random_mapping.py $(subst -, ,$*) > $@

$(MODELS)/%/model.json: $(BUILD)/%.toml $(TRAIN)
	$(GESTFSM) train $^ $(HAMM) -o $(@D)

# Combines the models $1 and $2, with weights fitted on the set $3.
define fitted
$(MODELS)/$1+$2/model.json: $(MODELS)/$1/model.json $(MODELS)/$2/model.json $(BUILD)/$3/corpus.tsv
	$(GESTFSM) compile $(MODELS)/$1 --words $(BUILD)/$3/words -o $(BUILD)/$3/$1+$2.1
	$(GESTFSM) compile $(MODELS)/$2 --words $(BUILD)/$3/words -o $(BUILD)/$3/$1+$2.2
	$(GESTFSM) combine $(BUILD)/$3/$1+$2.[12] --fit $(BUILD)/$3/corpus.tsv --jobs $(JOBS) -o $$(@D)
endef
$(eval $(call fitted,4state,hamm,dev))
$(eval $(call fitted,4state,3state,dev))
$(eval $(call fitted,4state-mlp,hamm-mlp,dev))
$(eval $(call fitted,4state-all,mended-all,slow))

# Of a stem SYSTEM.SET: the set, and the results of a combination's members on it.
set = $(subst .,,$(suffix $*))
members = $(if $(findstring +,$*),$(foreach each,$(subst +, ,$(basename $*)),$(RESULTS)/$(each).$(set).json))

.SECONDEXPANSION:
$(RESULTS)/%.json: $(MODELS)/$$(basename $$*)/model.json $(BUILD)/$$(set)/corpus.tsv $$(members)
	@mkdir -p $(@D)
	$(PYTHON) measure.py $(<D) $(BUILD)/$(set) $(JOBS) $(members) > $@
