include ../speech.mk

MODELS ?= narrow phones
CORPORA := switchboard timit
ALIGNED := $(foreach c,$(CORPORA),$(foreach m,$(MODELS),$(BUILD)/$(c)/$(m)/variants.tsv))
RUNS := $(foreach c,$(CORPORA),$(foreach m,$(MODELS),\
	"$(c), $(m)" $(BUILD)/$(c)/$(m) $(SPEECH)/$(c)/reference.tsv))

.PHONY: all variables calibration settings
all: variables calibration

variables calibration: $(ALIGNED)
	@$(PYTHON) score.py $@ $(RUNS)

settings:
	@for model in $(MODELS); do \
		$(PYTHON) choose.py english/$$model $(addprefix $(SPEECH)/,$(CORPORA)) || exit; done

$(BUILD)/%/variants.tsv:
	$(GESTFSM) -q align english/$(*F) $(SPEECH)/$(*D)/corpus.tsv --jobs $(JOBS) -o $(@D)
