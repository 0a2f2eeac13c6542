include ../common.mk

DIGITS := zero oh one two three four five six seven eight nine
MODELS := spanish-numbers english-digits english-digits-no-rules
FIRST := --set language.word_labels=first

.PHONY: table
table: $(MODELS:%=$(BUILD)/%/model.json)
	@$(PYTHON) measure.py $(^D)

$(BUILD)/spanish-numbers/model.json:
	$(GESTFSM) compile spanish/numbers $(FIRST) -o $(@D)

$(BUILD)/english-digits-no-rules/model.json: $(BUILD)/english-digits/model.json
	$(GESTFSM) compile $(<D) --set rules.rules_file= -o $(@D)

$(BUILD)/english-digits/model.json:
	@mkdir -p $(BUILD)
	printf '%s\n' $(DIGITS) > $(BUILD)/digits.txt
	$(GESTFSM) compile english/rules --words $(BUILD)/digits.txt --syntax loop $(FIRST) -o $(@D)
