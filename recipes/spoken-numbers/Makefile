# make SPEECH=folder    README.md says what the folder holds.
include ../speech.mk

.PHONY: table
table: $(BUILD)/nbest.tsv
	@$(PYTHON) table.py $(BUILD)/strings $<

$(BUILD)/model/model.json: numbers.toml
	$(GESTFSM) compile $< -o $(@D)

$(BUILD)/strings/corpus.tsv: $(SPEECH)/prompts-es/numbers.tsv
	$(PYTHON) join.py $< $(@D)

$(BUILD)/nbest.tsv: $(BUILD)/model/model.json $(BUILD)/strings/corpus.tsv
	$(GESTFSM) recognize $(<D) $(BUILD)/strings --nbest 5 --jobs $(JOBS) > $@
