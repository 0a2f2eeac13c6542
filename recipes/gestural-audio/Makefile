# make SPEECH=folder [TARGET]    README.md says what the folder holds, and lists the targets.
include ../speech.mk

TEST := $(SPEECH)/librispeech/test.tsv

.PHONY: agreement weights

agreement: $(BUILD)/aligned/corpus.tsv
	@$(PYTHON) ../acoustic-models/agreement.py $(TEST) $(<D)

$(BUILD)/aligned/corpus.tsv: $(TEST)
	echo a | $(GESTFSM) compile english/gestural --words /dev/stdin -o $(BUILD)/aligner
	$(GESTFSM) align $(BUILD)/aligner $< --jobs $(JOBS) -o $(@D)

weights: $(BUILD)/trained/model.json
	$(PYTHON) ../ship_weights.py $(<D) $(ROOT)/grammars/english/gestural.npz

$(BUILD)/trained/model.json: $(SPEECH)/librispeech/train.tsv
	echo a | $(GESTFSM) train english/gestural $< --words /dev/stdin --jobs $(JOBS) -o $(@D)
