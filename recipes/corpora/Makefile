# make SPEECH=folder FROM=download CORPUS    README.md lists the corpora.
include ../speech.mk

CORPORA := librispeech common-voice-en common-voice-es words-en words-es prompts-es fsdd an4 \
           timit switchboard

.PHONY: help phone-times $(CORPORA)

help:
	@echo 'make SPEECH=folder FROM=download CORPUS, where CORPUS is one of: $(CORPORA)'

$(CORPORA):
	$(if $(FROM),,$(error Name the unpacked download: make SPEECH=folder FROM=download $@))
	@$(PYTHON) prepare.py $@ $(FROM) $(SPEECH)

phone-times: $(SPEECH)/librispeech/train.tsv $(SPEECH)/librispeech/test.tsv
	@$(PYTHON) phone_times.py $^
