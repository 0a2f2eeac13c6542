# make SPEECH=folder [TARGET]    README.md says what the folder holds, and lists the targets.
include ../speech.mk

CORPORA := switchboard timit
ROWS := phones narrow single-words weight-1 no-sound no-bonus
phones := english/phones
narrow := english/narrow
single-words := $(narrow) --set weights=$(ROOT)/grammars/english/streams.npz
weight-1 := $(narrow) --set narrow.weight=1
no-sound := $(narrow) --set phone_model.costs.mlp_scale=0.001
no-bonus := $(narrow) $(foreach phone,el em en ix nx q,--set narrow.bonus.$(phone)=0)

.PHONY: table weights

table: $(foreach corpus,$(CORPORA),$(ROWS:%=$(BUILD)/$(corpus)/%/corpus.tsv))
	@for corpus in $(CORPORA); do echo $$corpus; \
	  $(PYTHON) phone_error.py $(SPEECH)/$$corpus $(ROWS:%=$(BUILD)/$$corpus/%) || exit; \
	  $(PYTHON) ../acoustic-models/accuracy.py $(SPEECH)/$$corpus/reference.tsv \
	    $(BUILD)/$$corpus/phones $(BUILD)/$$corpus/narrow || exit; \
	done

$(BUILD)/models/%/model.json:
	mkdir -p $(BUILD)/models
	echo a | $(GESTFSM) compile $($*) --words /dev/stdin -o $(@D)

weights: $(BUILD)/trained/model.json
	$(PYTHON) ../ship_weights.py $(<D) $(ROOT)/grammars/english/narrow.npz

$(BUILD)/utterances.tsv: $(RELEASE)
	$(PYTHON) ../switchboard/cut_tokens.py $(or $<,$(error Name RELEASE=file)) -o $(BUILD)/cut
	$(PYTHON) ../switchboard/split_utterances.py $(BUILD)/cut
	$(PYTHON) training_utterances.py $(BUILD)/cut/utterances-train.tsv $(BUILD)/cut/train.tsv > $@

$(BUILD)/trained/model.json: $(BUILD)/utterances.tsv
	$(GESTFSM) train english/narrow $< --set 'weights=""' --set context.attested_strength=inf \
	  --jobs $(JOBS) -o $(@D)

# The stem is CORPUS/ROW.
.SECONDEXPANSION:
$(BUILD)/%/corpus.tsv: $(BUILD)/models/$$(notdir $$*)/model.json
	mkdir -p $(BUILD)/$(*D)
	$(GESTFSM) align $(<D) $(SPEECH)/$(*D)/corpus.tsv --jobs $(JOBS) -o $(@D)
