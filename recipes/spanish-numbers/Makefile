# Table I of Bonafonte et al. (1993), for our three automata. It needs no data.
include ../common.mk

MODELS := $(foreach units,demisyllables phones,$(BUILD)/$(units)-early $(BUILD)/$(units)-first)

.PHONY: table
table: $(MODELS:%=%.far)
	@$(PYTHON) table.py $(BUILD)

# The stem is UNITS-WORD_LABELS.
$(BUILD)/%/model.json:
	$(GESTFSM) compile spanish/numbers --set units=$(word 1,$(subst -, ,$*)) \
	  --set language.word_labels=$(word 2,$(subst -, ,$*)) -o $(@D)

$(BUILD)/%.far: $(BUILD)/%/model.json
	$(GESTFSM) export $(<D) --format far -o $@
