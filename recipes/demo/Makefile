include ../common.mk

.PHONY: all
all:
	@mkdir -p $(BUILD)
	$(PYTHON) words.py > $(BUILD)/words.txt
	$(GESTFSM) compile english/streams --words $(BUILD)/words.txt -o $(BUILD)/model
	$(GESTFSM) recognize $(BUILD)/model examples.tsv --nbest 5 --beam inf
	@$(PYTHON) ranks.py $(BUILD)/model examples.tsv
	$(GESTFSM) explain $(BUILD)/model everybody --phones "eh r uw ay"
