include ../common.mk

# SPEECH holds a folder for each corpus, with corpus.tsv and reference.tsv. See README.md.
SPEECH ?= $(error set SPEECH to the folder of the corpora)
MODEL ?= $(error set MODEL to an MFA acoustic model with the phones of english_us_arpa)
MFA ?= mfa
CORPORA ?= switchboard timit
DICTIONARIES ?= plain rules streams streams-3 streams-10
EXPORT := --format mfa --phone-set english_us_arpa
# The default variant's weights were trained on words of these Switchboard conversations.
OPTIONS.streams := --set variant=context

.PHONY: table
table: $(foreach corpus,$(CORPORA),$(DICTIONARIES:%=$(BUILD)/$(corpus)/%.log))
	@$(PYTHON) score.py $(SPEECH) $(^:.log=)

$(BUILD)/%/plain.dict:
	$(PYTHON) prepare.py $(SPEECH)/$*/corpus.tsv $(@D)

define corpus
$(BUILD)/$1/%-model/model.json: $(BUILD)/$1/plain.dict
	$(GESTFSM) compile english/$$* $$(OPTIONS.$$*) --words $(BUILD)/$1/words.txt -o $$(@D)

$(BUILD)/$1/rules.dict $(BUILD)/$1/streams.dict: $(BUILD)/$1/%.dict: $(BUILD)/$1/%-model/model.json
	$(GESTFSM) export $$(<D) $(EXPORT) -o $$@

$(BUILD)/$1/streams-%.dict: $(BUILD)/$1/streams-model/model.json
	$(GESTFSM) export $$(<D) $(EXPORT) --nbest $$* -o $$@
endef
$(foreach each,$(CORPORA),$(eval $(call corpus,$(each))))

# MFA only warns of a pronunciation that it drops, so that is made an error here.
$(BUILD)/%.log: $(BUILD)/%.dict
	MFA_ROOT_DIR=$(abspath $(BUILD))/$*-scratch $(MFA) align $(@D)/audio $< $(MODEL) $(BUILD)/$* \
		--clean -j 1 --no_use_mp > $@.part 2>&1
	! grep -i ignored $@.part
	mv $@.part $@
