# make SPEECH=folder [TARGET]    README.md says what the folder holds, and lists the targets.
include ../speech.mk

TEST := $(SPEECH)/librispeech/test.tsv

WORDS := $(SPEECH)/words-en/all.tsv
MODELS := canonical fsm

.PHONY: words agreement weights

words: $(MODELS:%=$(BUILD)/%.txt)
	@tail -n +1 $^

$(BUILD)/clips/corpus.tsv: $(WORDS)
	$(PYTHON) ../hamm/make_set.py $< $(@D)

$(BUILD)/%.txt: $(BUILD)/clips/corpus.tsv
	$(GESTFSM) compile english/gestural --set model=$* --words $(<D)/words -o $(BUILD)/$*
	$(GESTFSM) evaluate $(BUILD)/$* $< --jobs $(JOBS) > $@

agreement: $(BUILD)/aligned/corpus.tsv
	@$(PYTHON) ../acoustic-models/agreement.py $(TEST) $(<D)

$(BUILD)/aligned/corpus.tsv: $(TEST)
	echo a | $(GESTFSM) compile english/gestural --words /dev/stdin -o $(BUILD)/aligner
	$(GESTFSM) align $(BUILD)/aligner $< --jobs $(JOBS) -o $(@D)

weights: $(BUILD)/trained/model.json
	$(PYTHON) ../ship_weights.py $(<D) $(ROOT)/grammars/english/gestural.npz

$(BUILD)/trained/model.json: $(SPEECH)/librispeech/train.tsv $(SPEECH)/librispeech/more.tsv
	echo a | $(GESTFSM) train english/gestural $^ --words /dev/stdin --jobs $(JOBS) -o $(@D)
