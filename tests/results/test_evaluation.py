import pynini
from hypothesis import given
from hypothesis import strategies as st
from pynini.lib.edit_transducer import LevenshteinDistance

from gestfsm.results.evaluation import word_errors

PEER = LevenshteinDistance("abc")


@given(st.text("abc", max_size=7), st.text("abc", max_size=7))
def test_word_errors_equal_pyninis_edit_distance(said, heard):
    distance = PEER.distance(pynini.accep(said), pynini.accep(heard))
    assert word_errors(list(said), list(heard.upper())) == distance
