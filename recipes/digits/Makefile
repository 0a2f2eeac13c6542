# make SPEECH=folder [fsdd|an4]    README.md says what the folder holds.
include ../speech.mk

FSDD := $(abspath $(SPEECH))/fsdd
AN4 := $(SPEECH)/an4
SPEAKERS := george jackson lucas nicolas theo yweweler
SYSTEMS := shipped gmm mlp
OPTIONS.gmm := --set observation.model=gmm
OPTIONS.mlp :=

.PHONY: all fsdd an4
all: fsdd an4

fsdd: $(foreach system,$(SYSTEMS),$(SPEAKERS:%=$(BUILD)/results/$(system).%.json))
	@$(PYTHON) ../word_error_table.py $^

an4: $(SYSTEMS:%=$(BUILD)/results/%.an4.json)
	@$(PYTHON) ../word_error_table.py $^

# The rows of the speaker $* (==) or of the others (!=). The columns are id, path, speaker, text.
rows = awk -F'\t' -v OFS='\t' 'NR == 1; NR > 1 && $$3 $1 "$*" { $$2 = "$(FSDD)/" $$2; print }' $<

$(SPEAKERS:%=$(BUILD)/%/train.tsv): $(BUILD)/%/train.tsv: $(FSDD)/all.tsv
	@mkdir -p $(@D)
	$(call rows,==) > $(@D)/test.tsv
	$(call rows,!=) > $@

$(BUILD)/an4/digits.txt: digits.txt
	@mkdir -p $(@D)
	(cat $<; echo oh) > $@

# Stems are SYSTEM.SET, where a set is the speaker left out, or an4.
system = $(basename $*)
set = $(subst .,,$(suffix $*))
data = $(if $(filter an4,$(set)),$(AN4),$(BUILD)/$(set))
words = $(if $(filter an4,$(set)),$(BUILD)/an4/digits.txt,digits.txt)
language = --words $(words) $(if $(filter an4,$(set)),--syntax loop)
source = $(if $(filter shipped,$(system)),compile english/phones,train english/phones $< --jobs $(JOBS))

.SECONDEXPANSION:
$(BUILD)/models/%/model.json: $$(data)/train.tsv $$(words)
	$(GESTFSM) $(source) $(OPTIONS.$(system)) $(language) -o $(@D)

$(BUILD)/results/%.json: $(BUILD)/models/%/model.json
	@mkdir -p $(@D)
	$(GESTFSM) evaluate $(<D) $(data)/test.tsv --jobs $(JOBS) --json > $@
