include ../speech.mk

MODEL ?= english/phones

.PHONY: flags slips hour
flags:
	@$(PYTHON) measure.py flags $(MODEL) $(SPEECH)/switchboard/corpus.tsv $(SPEECH)/timit/corpus.tsv

slips:
	@$(PYTHON) measure.py slips $(MODEL) $(SPEECH)/switchboard/corpus.tsv $(SPEECH)/timit/corpus.tsv

hour:
	@$(PYTHON) measure.py hour $(MODEL) $(SPEECH)/librispeech/train.tsv
