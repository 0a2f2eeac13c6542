"""Feature streams that drift out of step (Livescu and Glass 2004)."""

from gestfsm.models.streams.published import PublishedStreams

KIND = PublishedStreams
