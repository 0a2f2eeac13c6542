include ../common.mk

.PHONY: all
all:
	@mkdir -p $(BUILD)
	@printf '\n== From a recording and its text to a TextGrid, and the variants that were said\n'
	@printf '   The speech is synthetic, from eSpeak NG.\n\n'
	$(GESTFSM) align english/narrow recordings -o $(BUILD)/aligned
	@cut -f 3- $(BUILD)/aligned/variants.tsv
	@printf '\nThe TextGrid is %s\n' $(abspath $(BUILD))/aligned/water.TextGrid
	@$(PYTHON) words.py > $(BUILD)/words.txt
	@printf '\n== The default model, with its shipped weights\n\n'
	$(GESTFSM) compile english/streams --words $(BUILD)/words.txt -o $(BUILD)/model
	$(GESTFSM) recognize $(BUILD)/model examples.tsv --nbest 3 --beam inf
	@$(PYTHON) ranks.py $(BUILD)/model examples.tsv
	@printf '== The model as published, untrained\n\n'
	$(GESTFSM) compile $(BUILD)/model --set variant=async-frame -o $(BUILD)/published
	@$(PYTHON) ranks.py $(BUILD)/published examples.tsv
	$(GESTFSM) explain $(BUILD)/published everybody --phones "eh r uw ay"
