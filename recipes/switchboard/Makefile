# make TABLES=folder      from prepared tables: train.tsv, dev.tsv, test.tsv, lexicon.dict
# make RELEASE=file       from the ICSI release, which is cut into such tables first
include ../common.mk

ifdef RELEASE
TABLES := $(BUILD)/tables
SETS := dev test $(if $(shell tar tf $(RELEASE) 2>/dev/null | grep -m1 ws97-),extra)
else ifdef TABLES
SETS := dev test $(if $(wildcard $(TABLES)/extra.tsv),extra)
else
$(error Name the data: make TABLES=folder or make RELEASE=file; see README.md)
endif
DICTIONARY := $(or $(LEXICON),$(TABLES)/lexicon.dict)

VARIANTS := sync-segment sync-frame async-segment async-frame
MODELS := untrained-baseforms $(VARIANTS:%=untrained-%) $(VARIANTS:%=trained-%)

.PHONY: table
table: $(foreach model,$(MODELS),$(SETS:%=$(BUILD)/results/$(model).%.json))
	@$(PYTHON) table.py $(BUILD)/results $(SETS)

$(BUILD)/tables/train.tsv: $(RELEASE)
	$(PYTHON) cut_tokens.py $< $(if $(LEXICON),--lexicon $(LEXICON)) -o $(@D)

$(BUILD)/untrained-%/model.json: $(TABLES)/train.tsv
	$(GESTFSM) compile english/streams --set variant=$* --lexicon $(DICTIONARY) -o $(@D)

$(BUILD)/trained-%/model.json: $(TABLES)/train.tsv
	$(GESTFSM) train english/streams $< --set variant=$* --lexicon $(DICTIONARY) \
	  --jobs $(JOBS) -o $(@D)

# The stem is MODEL.SET.
.SECONDEXPANSION:
$(BUILD)/results/%.json: $(BUILD)/$$(basename $$*)/model.json
	@mkdir -p $(@D)
	$(GESTFSM) evaluate $(<D) $(TABLES)/$(subst .,,$(suffix $*)).tsv --jobs $(JOBS) --json > $@
