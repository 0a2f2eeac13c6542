# make TABLES=folder [TARGET]    from prepared tables: train.tsv, dev.tsv, test.tsv, lexicon.dict
# make RELEASE=file [TARGET]     from the ICSI release, which is cut into such tables first
# Give both to add the release's running speech to prepared tables.
# README.md lists the targets.
include ../common.mk

ifdef TABLES
SETS := dev test $(if $(wildcard $(TABLES)/extra.tsv),extra)
else ifdef RELEASE
TABLES := $(BUILD)/tables
SETS := dev test $(if $(shell tar tf $(RELEASE) 2>/dev/null | grep -m1 ws97-),extra)
else
$(error Name the data: make TABLES=folder or make RELEASE=file; see README.md)
endif
DICTIONARY := $(or $(LEXICON),$(TABLES)/lexicon.dict)
TRAIN := $(TABLES)/train.tsv
FINAL := $(TABLES)/$(lastword $(SETS)).tsv

.PHONY: table compare folds ablation variants utterances crossvalidate weights

# The paper's Table 2.

VARIANTS := sync-segment sync-frame async-segment async-frame
MODELS := untrained-baseforms untrained-rules $(VARIANTS:%=untrained-%) $(VARIANTS:%=trained-%) \
          trained-rules trained-context trained-async-context

table: $(foreach model,$(MODELS),$(SETS:%=$(BUILD)/results/$(model).%.json))
	@$(PYTHON) table.py $(BUILD)/results $(SETS)

$(BUILD)/tables/train.tsv: $(RELEASE)
	$(PYTHON) cut_tokens.py $< $(if $(LEXICON),--lexicon $(LEXICON)) -o $(@D)

grammar = $(if $(filter rules,$1),english/rules,english/streams --set variant=$1)

$(BUILD)/untrained-%/model.json: $(TRAIN)
	$(GESTFSM) compile $(call grammar,$*) --lexicon $(DICTIONARY) -o $(@D)

$(BUILD)/trained-%/model.json: $(TRAIN)
	$(GESTFSM) train $(call grammar,$*) $< --lexicon $(DICTIONARY) --jobs $(JOBS) -o $(@D)

# The default variant against edit distances, and against itself without each of its ideas.

WHOLE := $(BUILD)/whole
RUNNING := $(WHOLE)/running.tsv
# With running speech, which has shorter words than the vocabulary.
WITH_SPEECH := $(RUNNING) --lexicon $(WHOLE)/utterances.dict --words $(BUILD)/words.txt

OPTIONS.default :=
OPTIONS.default-prior := --word-prior
OPTIONS.context := --set variant=context
OPTIONS.context-prior := --set variant=context --word-prior
OPTIONS.no-attested := --word-prior --set context.attested_strength=inf
OPTIONS.no-asynchrony := --set asynchrony.lips.limit=0 --set asynchrony.glottis.limit=0
OPTIONS.one-manner := --set reduction.manners=any
OPTIONS.no-manner-by-word := --set reduction.by_word=false
OPTIONS.no-syllable-loss := --set 'reduction.weak_stress=""'
OPTIONS.no-deletion := --set context.deletion=false
OPTIONS.no-insertion := --set context.insertion=false
OPTIONS.no-neighbours := --set context.neighbours=false
OPTIONS.no-stress-or-position := --set context.stress_and_position=false
OPTIONS.no-discriminative := --set context.discriminative=0
OPTIONS.with-speech := $(WITH_SPEECH)
ABLATIONS := no-asynchrony one-manner no-manner-by-word no-syllable-loss no-deletion \
             no-insertion no-neighbours no-stress-or-position no-discriminative \
             $(if $(RELEASE),with-speech)
answers = $(1:%=$(BUILD)/answers/%.tsv)
COMPARE = @$(PYTHON) compare.py $(TRAIN) $(FINAL)

compare: $(call answers,edits levenshtein context default edits-prior context-prior default-prior)
	$(COMPARE) $(call answers,edits levenshtein context default)
	$(COMPARE) $(call answers,edits-prior context-prior default-prior)

folds: $(call answers,context default folds context-prior default-prior folds-prior)
	$(COMPARE) $(call answers,context default folds)
	$(COMPARE) $(call answers,context-prior default-prior folds-prior)

ablation: $(call answers,default $(ABLATIONS) default-prior no-attested)
	$(COMPARE) $(call answers,default $(ABLATIONS))
	$(COMPARE) $(call answers,default-prior no-attested)

variants: $(BUILD)/trained-rules/model.json $(BUILD)/untrained-rules/model.json \
          $(patsubst %,$(BUILD)/models/%/model.json,context default default-prior)
	@$(PYTHON) variant_coverage.py $(FINAL) $(^D)

CROSSVALIDATE := $(PYTHON) crossvalidate.py --lexicon $(DICTIONARY)

crossvalidate: $(TRAIN)
	$(CROSSVALIDATE) $< $(OPTIONS) > /dev/null

OPTIONS.folds-prior := --word-prior
OPTIONS.shipped := $(FINAL) $(WITH_SPEECH)

$(call answers,folds folds-prior): $(BUILD)/answers/%.tsv: $(TRAIN) $(RUNNING)
	@mkdir -p $(@D)
	$(CROSSVALIDATE) --lexicon $(WHOLE)/utterances.dict $(FINAL) --folds 5 \
	  --also $(TRAIN) --also $(RUNNING) $(OPTIONS.$*) > $@

weights: $(BUILD)/models/context/model.json $(BUILD)/models/shipped/model.json
	$(PYTHON) ../ship_weights.py $(^D) $(ROOT)/grammars/english/streams.npz
	@$(PYTHON) ../demo/ranks.py $(BUILD)/models/shipped ../demo/examples.tsv

$(BUILD)/models/with-speech/model.json $(BUILD)/models/shipped/model.json: $(RUNNING) $(BUILD)/words.txt

$(BUILD)/words.txt: $(TRAIN)
	@mkdir -p $(@D)
	awk '{print $$1}' $(DICTIONARY) | uniq > $@

$(BUILD)/models/%/model.json: $(TRAIN)
	$(GESTFSM) train english/streams $< $(OPTIONS.$*) --lexicon $(DICTIONARY) --jobs $(JOBS) -o $(@D)

$(call answers,levenshtein edits edits-prior): $(BUILD)/answers/%.tsv: $(TRAIN)
	@mkdir -p $(@D)
	$(PYTHON) baselines.py $* $(DICTIONARY) $< $(FINAL) > $@

$(BUILD)/answers/%.tsv: $(BUILD)/models/%/model.json
	@mkdir -p $(@D)
	$(GESTFSM) recognize $(<D) $(FINAL) --jobs $(JOBS) > $@

# Whole utterances, which only the release has.

SYSTEMS := $(foreach weights,shipped trained,$(weights)-loop $(weights)-bigram)
syntax = --syntax $(if $(filter loop,$1),loop,$(WHOLE)/bigram.arpa)

utterances: $(SYSTEMS:%=$(WHOLE)/%.json)
	@grep -H . $^

$(WHOLE)/bigram.arpa: $(RELEASE)
	$(PYTHON) cut_tokens.py $(or $<,$(error Whole utterances need RELEASE=file)) -o $(@D)
	$(PYTHON) split_utterances.py $(@D)

$(RUNNING): $(WHOLE)/bigram.arpa $(TRAIN)
	$(PYTHON) ../narrow/training_utterances.py $(WHOLE)/utterances-train.tsv $(TRAIN) > $@

$(WHOLE)/trained/model.json: $(WHOLE)/bigram.arpa
	$(GESTFSM) train english/streams $(WHOLE)/utterances-train.tsv \
	  --lexicon $(WHOLE)/utterances.dict --jobs $(JOBS) -o $(@D)

$(WHOLE)/shipped-%/model.json: $(WHOLE)/bigram.arpa
	$(GESTFSM) compile english/streams --lexicon $(WHOLE)/utterances.dict $(call syntax,$*) -o $(@D)

$(WHOLE)/trained-%/model.json: $(WHOLE)/trained/model.json
	$(GESTFSM) compile $(<D) $(call syntax,$*) -o $(@D)

$(WHOLE)/%.json: $(WHOLE)/%/model.json
	$(GESTFSM) evaluate $(<D) $(WHOLE)/utterances-test.tsv --jobs $(JOBS) --json > $@

# The stem is MODEL.SET.
.SECONDEXPANSION:
$(BUILD)/results/%.json: $(BUILD)/$$(basename $$*)/model.json
	@mkdir -p $(@D)
	$(GESTFSM) evaluate $(<D) $(TABLES)/$(subst .,,$(suffix $*)).tsv --jobs $(JOBS) --json > $@
