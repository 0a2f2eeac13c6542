# Included by the recipes that need recordings. acoustic-models/README.md describes the folder.
include ../common.mk

ifndef SPEECH
$(error Name the data: make SPEECH=folder; see README.md)
endif
