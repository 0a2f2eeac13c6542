# make            Tables 1 and 2 and accuracy against jitter, over three splits
include ../common.mk

WORDS ?= words.txt
SPLITS ?= 1 2 3
JITTERS ?= 0 10 25 75
TOKENS ?= 2

MODELS := bigram paper-canonical fsm-1 fsm-2 canonical fsm
bigram := --set model=bigram
paper-canonical := --set model=canonical --set timing=paper
fsm-1 := --set model=fsm --set timing=paper --set schemes=49
fsm-2 := --set model=fsm --set timing=paper
canonical := --set model=canonical
fsm := --set model=fsm

.PHONY: table
table: $(foreach split,$(SPLITS),$(MODELS:%=$(BUILD)/$(split)/%.test.json)) \
       $(foreach ms,$(JITTERS),$(foreach model,canonical fsm, \
         $(SPLITS:%=$(BUILD)/%/$(model).jitter-$(ms).json)))
	@$(PYTHON) table.py $(SPLITS:%=$(BUILD)/%)

# In the rules below, the stem begins with the split.
$(BUILD)/%/train.txt $(BUILD)/%/test.txt: $(WORDS)
	$(PYTHON) split.py $< $* $(@D)

$(BUILD)/%/train/corpus.tsv: $(BUILD)/%/train.txt
	$(GESTFSM) compile english/gestural $(canonical) --words $< -o $(@D)-words
	$(GESTFSM) synthesize $(@D)-words --tokens $(TOKENS) --seed $* -o $(@D)

# One training serves all the models. It has heard none of the words that it will recognise.
$(BUILD)/%/canonical/model.json: $(BUILD)/%/train/corpus.tsv $(BUILD)/%/test.txt
	$(GESTFSM) train english/gestural $< $(canonical) --words $(word 2,$^) -o $(@D)

$(BUILD)/%/test/corpus.tsv: $(BUILD)/%/canonical/model.json
	$(GESTFSM) synthesize $(<D) --tokens $(TOKENS) --seed $* -o $(@D)

define model_rule
$(BUILD)/%/$(1)/model.json: $(BUILD)/%/canonical/model.json
	$(GESTFSM) compile $$(<D) $($(1)) -o $$(@D)
endef
$(foreach model,$(filter-out canonical,$(MODELS)),$(eval $(call model_rule,$(model))))

define jitter_rule
$(BUILD)/%/jitter-$(1)/corpus.tsv: $(BUILD)/%/canonical/model.json
	$(GESTFSM) synthesize $$(<D) --set synthesis.jitter_ms=$(1) --seed $$* -o $$(@D)
endef
$(foreach ms,$(JITTERS),$(eval $(call jitter_rule,$(ms))))

define result_rule
$(BUILD)/%/$(1).$(2).json: $(BUILD)/%/$(1)/model.json $(BUILD)/%/$(2)/corpus.tsv
	$(GESTFSM) evaluate $$(<D) $$(word 2,$$^) --jobs $(JOBS) --json > $$@
endef
$(foreach model,$(MODELS),$(foreach set,test $(JITTERS:%=jitter-%), \
  $(eval $(call result_rule,$(model),$(set)))))
