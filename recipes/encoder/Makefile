# make SPEECH=folder [TARGET]    README.md lists the targets.
include ../speech.mk

ENGLISH := $(SPEECH)/librispeech/train.tsv $(SPEECH)/librispeech/more.tsv \
           $(SPEECH)/common-voice-en/all.tsv
SPANISH := $(SPEECH)/prompts-es/train.tsv $(SPEECH)/common-voice-es/all.tsv
# What english/phones-large.toml changes in english/phones.
LARGE := --set encoder.name=openai/whisper-base --set 'encoder.layers=[3,4]' \
  --set encoder.dimensions=192 --set 'observation.hidden=[512,512]' --set observation.context=2 \
  --set observation.stride=3 --set observation.epochs=4 --set augment.telephone=0.5

LEXICON ?= $(SPEECH)/../switchboard/lexicon.dict
SIZES := phones phones-large

.PHONY: table probe weights

table: $(foreach set,conversation words-en words-es,$(SIZES:%=$(BUILD)/results/$(set).%.json))
	@$(PYTHON) ../word_error_table.py $^

probe:
	$(PYTHON) probe.py $(SPEECH)/librispeech/train.tsv $(SPEECH)/librispeech/test.tsv

weights: $(BUILD)/english/model.json $(BUILD)/spanish/model.json
	$(PYTHON) ../ship_weights.py $(BUILD)/english $(ROOT)/grammars/english/phones-large.npz
	$(PYTHON) ../ship_weights.py $(BUILD)/spanish $(ROOT)/grammars/spanish/phones-large.npz

$(BUILD)/mfcc/model.json:
	mkdir -p $(BUILD)
	echo a | $(GESTFSM) compile english/phones --words /dev/stdin -o $(@D)

# english/phones aligns the speech, and its tying and its boundary MLP are kept.
$(BUILD)/english/model.json: $(BUILD)/mfcc/model.json $(ENGLISH)
	$(GESTFSM) train $(<D) $(filter %.tsv,$^) --guess $(LARGE) --set boundaries.epochs=0 \
	  --set observation.replicas=1 --jobs $(JOBS) -o $(@D)

# There is too little Spanish to teach a projection and hidden layers, so they are the English ones.
$(BUILD)/spanish/model.json: $(SPANISH) $(BUILD)/english/model.json
	$(GESTFSM) train spanish/phones-large $(SPANISH) --set training.borrow=$(BUILD)/english/params.npz \
	  --set observation.replicas=1 --jobs $(JOBS) -o $(@D)

$(BUILD)/conversation.tsv: $(SPEECH)/switchboard/corpus.tsv $(LEXICON)
	mkdir -p $(@D)
	$(PYTHON) cut_words.py $(<D) $(LEXICON) $@

$(BUILD)/results/conversation.%.json: $(BUILD)/conversation.tsv
	mkdir -p $(@D)
	$(GESTFSM) evaluate english/$* $< --lexicon $(LEXICON) --jobs $(JOBS) --json > $@

$(BUILD)/words-%.words: $(SPEECH)/words-%/all.tsv
	mkdir -p $(@D)/results
	$(PYTHON) -c 'import gestfsm; print(*sorted({w for i in gestfsm.read_corpus("$<") for w in i.text.split()}), sep="\n")' > $@

$(BUILD)/results/words-en.%.json: $(SPEECH)/words-en/all.tsv $(BUILD)/words-en.words
	$(GESTFSM) evaluate english/$* $< --words $(word 2,$^) --jobs $(JOBS) --json > $@

$(BUILD)/results/words-es.%.json: $(SPEECH)/words-es/all.tsv $(BUILD)/words-es.words
	$(GESTFSM) evaluate spanish/$* $< --words $(word 2,$^) --jobs $(JOBS) --json > $@
