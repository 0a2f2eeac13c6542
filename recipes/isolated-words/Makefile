# make SPEECH=folder [MODEL=folder]    README.md says what the folder holds.
include ../speech.mk

# The shipped weights are those that `make MODEL=build/trained` trains again.
MODEL ?= english/phones
SIZES := 75 150 300 all
CONDITIONS := speaker alone telephone

.PHONY: table
table: $(foreach condition,$(CONDITIONS),$(SIZES:%=$(BUILD)/results/$(condition).%.json))
	@$(PYTHON) ../word_error_table.py $^

$(BUILD)/trained: $(SPEECH)/librispeech/train.tsv $(SPEECH)/librispeech/more.tsv
	$(GESTFSM) train english/phones $^ --set observation.epochs=8 --jobs $(JOBS) -o $@

$(BUILD)/sets/all.words: $(SPEECH)/words-en/all.tsv
	$(PYTHON) make_sets.py $< $(@D) $(SIZES)

$(BUILD)/models/%/model.json: $(BUILD)/sets/all.words $(filter $(BUILD)/trained,$(MODEL))
	$(GESTFSM) compile $(MODEL) --words $(<D)/$*.words -o $(@D)

# The stem is CONDITION.SIZE.
.SECONDEXPANSION:
$(BUILD)/results/%.json: $(BUILD)/models/$$(subst .,,$$(suffix $$*))/model.json
	@mkdir -p $(@D)
	$(GESTFSM) evaluate $(<D) $(BUILD)/sets/$*.tsv --jobs $(JOBS) --json > $@
