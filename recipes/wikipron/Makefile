# make BROAD=file NARROW=file      WikiPron's two lists of Castilian Spanish
include ../common.mk

ifeq ($(and $(BROAD),$(NARROW)),)
$(error Name the data: make BROAD=file NARROW=file; see README.md)
endif

.PHONY: table
table: $(BUILD)/spelling.tsv $(BUILD)/rules.tsv
	@$(PYTHON) score.py table $(BROAD) $(BUILD)/spelling.tsv $(NARROW) $(BUILD)/rules.tsv

$(BUILD)/words.txt: $(BROAD) $(NARROW)
	@mkdir -p $(@D)
	$(PYTHON) score.py words $^ > $@

$(BUILD)/spelling/model.json: $(BUILD)/words.txt
	$(GESTFSM) compile spanish/rules --words $< --set rules.rules_file= -o $(@D)

$(BUILD)/rules/model.json: $(BUILD)/words.txt
	$(GESTFSM) compile spanish/rules --words $< -o $(@D)

$(BUILD)/%.tsv: $(BUILD)/%/model.json
	$(GESTFSM) variants $(<D) > $@
