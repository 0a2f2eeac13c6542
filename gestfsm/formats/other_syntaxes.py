"""Other tools' grammars and language models, which must not be taken for lists of sentences."""

import re

from gestfsm.runtime.errors import Error

_AS_ARPA = "give the ARPA file"
_AS_ACCEPTOR = "write it as an OpenFst acceptor or a list of sentences"

# Each format's name, what marks it near the start of a file, and the remedy.
_FORMATS = (
    ("a KenLM binary model", rb"\Ammap lm ", f"{_AS_ARPA} that it was built from"),
    ("an SRILM binary model", rb"\ASRILM_BINARY_NGRAM", f"{_AS_ARPA} from ngram -write-lm"),
    ("an IRSTLM binary model", rb"\AQ?blmtI? +[0-9]", f"{_AS_ARPA} from compile-lm --text=yes"),
    (
        "a Sphinx binary model",
        rb"\A(Trie Language Model|(?s:.{4})Darpa Trigram LM)",
        f"{_AS_ARPA} from sphinx_lm_convert",
    ),
    ("an HFST binary transducer", rb"\AHFST\0", "give the text from hfst-fst2txt"),
    ("a foma network", rb"\A(##foma-net|network\(\w+\)\.)", "give the text from `write att`"),
    ("a JSGF grammar", rb"^\s*(#JSGF|public +<[^>\n]+> *=)", _AS_ACCEPTOR),
    ("an SRGS grammar", rb"^\s*(#ABNF|<grammar\s)", _AS_ACCEPTOR),
    ("a Sphinx FSG grammar", rb"^FSG_BEGIN\b", _AS_ACCEPTOR),
    ("an HTK lattice (SLF)", rb"^(N|NODES)=[0-9]+\s+(L|LINKS)=[0-9]", _AS_ACCEPTOR),
    ("an HTK grammar", rb"^\$\w+ *=", _AS_ACCEPTOR),
)


def refuse_other_syntax(data: bytes, name: str) -> None:
    head = data[:4096].removeprefix(b"\xef\xbb\xbf")
    for form, mark, remedy in _FORMATS:
        if re.search(mark, head, re.MULTILINE):
            raise Error(f"{form}, which gestfsm does not read; {remedy}", name)
