"""Input past each limit is refused with our own error, in a process with little memory and time."""

import gzip
import json
import struct
import subprocess
import sys
from pathlib import Path

import pytest

from gestfsm.fst.binary import FST_MAGIC

DRIVER = """
import json, resource, sys
from click.testing import CliRunner
import gestfsm.api.compiling
from gestfsm.cli import main

with open("/proc/self/statm") as sizes:
    mapped = int(sizes.read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (mapped + 2**30,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (300, 300))
results = [CliRunner().invoke(main, f"compile {each} -o out".split()) for each in sys.argv[1:]]
print(json.dumps([(result.exit_code, result.stderr) for result in results]))
"""
LEXICON = "english/rules --lexicon {}"
RULES = "english/rules --lexicon tot --set rules.rules_file={}"
SYNTAX = "english/rules --lexicon tot --syntax {}"
FST_HEADER = struct.pack("<ii6si8siiQ", FST_MAGIC, 6, b"vector", 8, b"standard", 2, 0, 3)
CASES = {
    "size": (LEXICON, None, "larger than 256 MB"),
    "lines": (LEXICON, "a aa\n" * 2_000_001, "more than 2,000,000 lines"),
    "line": (LEXICON, "a" + " aa" * 2_000_000, ":1: a line of more than"),
    "word": (LEXICON, "a" * 100_000 + " aa", "100,000 letters"),
    "listed": ("spanish/rules --words {}", "a" * 100_000, "100,000 letters"),
    "phones": (LEXICON, "a" + " aa" * 100_000, "100,000 phones"),
    "rules": (RULES, "t -> d\n" * 2001, ":2001: 2,001 rules"),
    "rule": (RULES, "t -> d / _" + " aa" * 1000, "1,000 symbols in a row"),
    "class": (RULES, "X = t t\n" + "X = X X\n" * 60, "more than 2,000 symbols"),
    "context": (RULES, "t -> d / VOWEL" + " {VOWEL t}" * 30 + " _", "more than 3,000 states"),
    "growth": (RULES, "t -> t t t t t t t t\n" * 40, "more than 100,000 states"),
    "nesting": ("{}", "a" + ".a" * 100 + " = 1", "nested more than 16"),
    "states": (SYNTAX, FST_HEADER + struct.pack("<qqq", 0, 2**40, 0), "a damaged FST"),
    "packed": (SYNTAX, gzip.compress(bytes(2**20)) * 2000, "unpacks to more than 256 MB"),
}


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on memory")
def test_past_each_limit(tmp_path):
    (tmp_path / "tot").write_text("tot t aa t\n")
    for name, (_, content, _) in CASES.items():
        with open(tmp_path / name, "wb") as file:
            if content is None:
                file.truncate(2**33)
            else:
                file.write(content.encode() if isinstance(content, str) else content)
    commands = [command.format(name) for name, (command, _, _) in CASES.items()]
    printed = subprocess.check_output([sys.executable, "-c", DRIVER, *commands], cwd=tmp_path)
    for name, (status, message) in zip(CASES, json.loads(printed), strict=True):
        assert status == 1 and message.startswith(name) and CASES[name][2] in message, message
        assert len(message) < 300
    assert not Path(tmp_path, "out").exists()
