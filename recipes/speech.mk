# Included by the recipes that need recordings. corpora/README.md says how to fill the folder.
include ../common.mk

ifndef SPEECH
$(error Name the data: make SPEECH=folder; ../corpora/README.md says how to make that folder)
endif

# In place of make's "No rule to make target".
define missing_table
$(SPEECH)/$1/%.tsv:
	@test -e $$@ || { echo '$$@: no such table; make it as ../corpora/README.md says' >&2; exit 1; }
endef
$(foreach corpus,librispeech common-voice-en common-voice-es words-en words-es prompts-es fsdd an4,\
  $(eval $(call missing_table,$(corpus))))
