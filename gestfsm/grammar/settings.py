"""Grammars: TOML files that extend one another, read so that every error names its line."""

import copy
import datetime
import logging
import math
import os
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any

import tomli

from gestfsm.formats.text import read_text
from gestfsm.runtime.arguments import MAX_DEPTH
from gestfsm.runtime.errors import Error, suggestion
from gestfsm.runtime.reporting import skippable

log = logging.getLogger(__name__)

Keys = tuple[str, ...]

MAX_CHARACTERS = 4_000_000

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel holds the grammars inside the package; a checkout, beside it.
SHIPPED = next(p / "grammars" for p in (_PACKAGE, _PACKAGE.parent) if (p / "grammars").is_dir())
WORDS_FILE = "words.toml"  # a language's numbers and markup, which its grammars use unasked

_KEY = r"""(?:[\w-]+|"[^"]*"|'[^']*')"""
_DOTTED = rf"{_KEY}(?:\s*\.\s*{_KEY})*"
_HEADER = re.compile(rf"\s*\[\[?\s*({_DOTTED})\s*\]\]?\s*(?:#.*)?$")
_ASSIGNMENT = re.compile(rf"\s*({_DOTTED})\s*=")
_TOML_HINTS = dict.fromkeys("“”„‘’", "; use straight quotes") | {",": "; is it a decimal comma?"}


@dataclass(frozen=True)
class Grammar:
    """One table of a resolved grammar. Each getter checks its value and names its line.

    A key without a default is required. Give a default to any that a released model may lack.
    """

    table: dict[str, Any]
    places: dict[Keys, str]
    files: dict[str, str] = field(default_factory=dict)  # the text behind each `*_file` key
    path: Keys = ()
    # The weights of each grammar that this one holds, as an .npz, by the dotted key of its table.
    archives: dict[str, bytes] = field(default_factory=dict, repr=False)
    warned: set[Keys] = field(default_factory=set, repr=False, compare=False)  # by `unused`

    def __contains__(self, key: str) -> bool:
        return key in self.table

    def __iter__(self) -> Iterator[str]:
        return iter(self.table)

    def where(self, *keys: str) -> str:
        """``file:line`` of a key, or of the nearest table that holds it."""
        path = self.path + keys
        while path and path not in self.places:
            path = path[:-1]
        return self.places.get(path, "")

    def error(self, key: str, cause: str) -> Error:
        return Error(f"{'.'.join((*self.path, key))} {cause}", self.where(key))

    def only(self, known: Collection[str]) -> None:
        """Refuses any other key, so that a misspelt one is never ignored."""
        for key in self.table:
            if key not in known:
                hint = suggestion(key, known) or f" (known: {', '.join(sorted(known))})"
                raise self.error(key, f"is not a key of this grammar{hint}")

    def unused(self, key: str, reason: str) -> None:
        """Warns once if the user's own file or ``--set`` gives `key`, which will have no effect."""
        path = (*self.path, key)
        for keys in key_paths({key: self.table[key]}) if key in self.table else ():
            # A stored model has no places, and was warned of when it was made.
            place = self.places.get(self.path + keys, str(SHIPPED))
            if not place.startswith(str(SHIPPED)) and path not in self.warned:
                self.warned.add(path)
                log.warning(f"{place}: {'.'.join(path)} has no effect {reason}")

    def section(self, key: str) -> "Grammar":
        """The table under `key`; an empty one if there is none."""
        return replace(self, table=self._get(key, dict, "a table", {}), path=(*self.path, key))

    def flag(self, key: str, default: bool | None = None) -> bool:
        return self._get(key, bool, "true or false", default)

    def string(self, key: str, default: str | None = None) -> str:
        return self._get(key, str, "a string", default)

    def choice(self, key: str, options: Collection[str], default: str | None = None) -> str:
        value = self.string(key, default)
        if value not in options:
            raise self.error(key, f"is {value!r}; choose one of {', '.join(options)}")
        return value

    def integer(
        self, key: str, default: int | None = None, *, low: float = 0, high: float = math.inf
    ) -> int:
        return self._within(key, self._get(key, int, "a whole number", default), low, high)

    def number(
        self, key: str, default: float | None = None, *, low: float = 0, high: float = math.inf
    ) -> float:
        value = self._get(key, (int, float), "a number", default)
        return float(self._within(key, value, low, high))

    def strings(self, key: str, default: str | None = None) -> list[str]:
        """A list of strings, or one string of words between spaces."""
        value = self._get(key, (list, str), "a list of strings", default)
        if isinstance(value, str):
            return value.split()
        if not all(isinstance(each, str) for each in value):
            raise self.error(key, f"must be a list of strings, not {value!r}")
        return list(value)

    def numbers(self, key: str, *, low: float = 0, high: float = math.inf) -> list[float]:
        value = self._get(key, list, "a list of numbers", None)
        if not all(type(each) in (int, float) for each in value):
            raise self.error(key, f"must be a list of numbers, not {value!r}")
        return [float(self._within(key, each, low, high)) for each in value]

    def file(self, key: str) -> tuple[str, str]:
        """The name (for messages) and the text of the file that a `*_file` key points to."""
        dotted = ".".join((*self.path, key))
        if dotted not in self.files:
            raise self.error(key, "must name a file")
        return self.places.get((*self.path, key, "name"), self.string(key)), self.files[dotted]

    def located(self, key: str) -> str:
        """The path of a file that a key names, and that a model does not store.

        It is looked for in the working folder, beside the grammar, and among the shipped files.
        """
        return self.places.get((*self.path, key, "name")) or _found(self.string(key), Path())

    def holding(self, keys: Keys, inner: "Grammar", weights: bytes = b"") -> "Grammar":
        """A copy with a whole grammar, and any weights for it, as the table under `keys`."""
        name, table = ".".join(keys), inner.table
        for key in reversed(keys):
            table = {key: table}
        files = {f"{name}.{key}": text for key, text in inner.files.items()}
        archives = {f"{name}.{key}": data for key, data in inner.archives.items()}
        places = {keys + path: place for path, place in inner.places.items()}
        if weights:
            archives[name] = weights
        return _overlay(self, Grammar(table, places, files, (), archives))

    def inner(self, *keys: str) -> "Grammar":
        """The grammar that `holding` put under `keys`."""
        section, depth, prefix = self, len(keys), ".".join(keys) + "."
        for key in keys:
            section = section.section(key)
        places = {path[depth:]: at for path, at in self.places.items() if path[:depth] == keys}
        files, archives = under(prefix, self.files), under(prefix, self.archives)
        return Grammar(section.table, {**places, (): section.where()}, files, (), archives)

    def updated(self, settings: Mapping[str, Any]) -> "Grammar":
        """A copy with dotted keys set, as ``--set`` does. Paths start from the working folder."""
        grammar = self
        for dotted, value in settings.items():
            keys = _split_keys(dotted) if re.fullmatch(_DOTTED, dotted) else (dotted,)
            for key in reversed(keys):
                value = {key: value}
            _check_values(value, Grammar({}, {(): f"--set {dotted[:100]}"}))
            places = dict.fromkeys(key_paths(value), f"--set {dotted}")
            grammar = _overlay(grammar, _with_files(value, places, Path()))
        return grammar

    def _get(self, key: str, types: Any, wanted: str, default: Any) -> Any:
        if key not in self.table:
            if default is None:
                raise self.error(key, f"is missing; set it to {wanted}")
            return default
        value = self.table[key]
        if not isinstance(value, types) or (isinstance(value, bool) and types is not bool):
            raise self.error(key, f"must be {wanted}, not {value!r}")
        return value

    def _within(self, key: str, value: Any, low: float, high: float) -> Any:
        if not low <= value <= high:
            bounds = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
            raise self.error(key, f"must be {bounds}, not {value!r}")
        return value


def under(prefix: str, table: Mapping[str, Any]) -> dict[str, Any]:
    """The entries whose keys begin with `prefix`, without it."""
    return {key[len(prefix) :]: value for key, value in table.items() if key.startswith(prefix)}


def shipped_names() -> list[str]:
    """Every shipped grammar, as ``language/name``; those without a kind are only extended."""
    paths = (path for path in SHIPPED.glob("*/*.toml") if path.name != WORDS_FILE)
    return sorted(f"{path.parent.name}/{path.stem}" for path in paths)


def load_grammar(name: str | Path, without: Collection[Keys] = ()) -> Grammar:
    """Reads a TOML file or a shipped grammar, with all that it extends.

    The keys of `without` are skipped in the user's files, so that one error hides no other.
    """
    return _load(_locate(str(name), Path(), ""), (), without)


def parse_setting(text: str) -> tuple[str, Any]:
    """Splits ``KEY=VALUE``. The value is read as TOML where it is TOML, and else as a string."""
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise ValueError(f"{text!r} is not KEY=VALUE")
    try:
        parsed = tomli.loads(f"value = {value}")["value"]
    except (ValueError, RecursionError):
        parsed = value.strip()
    return key.strip(), parsed


def _locate(name: str, folder: Path, where: str) -> Path:
    for path in folder / name, folder / name.replace("\\", "/"):
        if os.path.isfile(path):
            return path
    if name in shipped_names():
        return SHIPPED / f"{name}.toml"
    cause = f"no such file, model or shipped grammar{suggestion(name, shipped_names())}"
    raise Error(f"{name}: {cause}" if where else cause, where or name)


def _load(file: Path, children: tuple[Path, ...], without: Collection[Keys]) -> Grammar:
    text = read_text(file)
    if len(text) > MAX_CHARACTERS:
        raise Error(f"more than {MAX_CHARACTERS:,} characters, the limit for a grammar", file)
    try:
        table = tomli.loads(text)
    except tomli.TOMLDecodeError as error:
        hint = _TOML_HINTS.get(text[error.pos : error.pos + 1], "")
        if "'\\'" in error.msg:
            hint = "; write a path with /, or in 'single quotes'"
        raise Error(f"not valid TOML: {error.msg}{hint}", f"{file}:{error.lineno}") from None
    except (RecursionError, ValueError) as error:
        raise Error(f"not valid TOML: {error}", file) from None
    places = _key_lines(text, file)
    _check_values(table, Grammar(table, places))
    for *path, last in () if SHIPPED in file.parents else without:
        section = table
        for key in path:
            section = section[key] if isinstance(section.get(key), dict) else {}
        section.pop(last, None)
    own = _with_files(table, places, file.parent)

    parents = [table["extends"]] if isinstance(table.get("extends"), str) else None
    grammar = Grammar({}, {})
    for name in parents or own.strings("extends", ""):
        parent = _locate(name, file.parent, own.where("extends"))
        if parent.resolve() in (file.resolve(), *children):
            raise own.error("extends", f"goes round in a circle through {name}")
        if len(children) == MAX_DEPTH:
            raise own.error("extends", f"leads through more than {MAX_DEPTH} files, the limit")
        grammar = _overlay(grammar, _load(parent, (file.resolve(), *children), without))
    table.pop("extends", None)
    return _overlay(grammar, own)


def _check_values(value: Any, grammar: Grammar, keys: Keys = (), depth: int = 0) -> None:
    """Refuses what no key takes and a model could not store: dates, and endless nesting."""
    if depth > MAX_DEPTH:
        raise Error(f"nested more than {MAX_DEPTH} deep, the limit", grammar.where(*keys))
    if isinstance(value, dict):
        for key, each in value.items():
            _check_values(each, grammar, (*keys, key), depth + 1)
    elif isinstance(value, list):
        for each in value:
            _check_values(each, grammar, keys, depth + 1)
    elif isinstance(value, datetime.date | datetime.time):
        raise Error(f"{'.'.join(keys)} is a date or a time; put it in quotes", grammar.where(*keys))
    elif isinstance(value, int) and abs(value) >= 2**63:
        raise Error(f"{'.'.join(keys)} is too large a number", grammar.where(*keys))


def _with_files(table: dict[str, Any], places: dict[Keys, str], folder: Path) -> Grammar:
    """Reads the files that `*_file` keys name, so that a model can store their text."""
    grammar = Grammar(table, places)
    for keys in key_paths(table):
        value: Any = table
        for key in keys:
            value = value[key]
        if not isinstance(value, str) or not value:
            continue
        if keys == ("weights",):
            table["weights"] = str(folder / value)
        elif keys == ("phone_model",) and os.path.exists(folder / value):
            table["phone_model"] = str(folder / value)
        elif keys[-2:] == ("encoder", "name") and os.path.isdir(folder / value):
            reduce(getitem, keys[:-1], table)["name"] = os.path.abspath(folder / value)
        elif keys == ("training", "borrow"):
            # Not in the table, which a model stores.
            places[(*keys, "name")] = _found(value, folder)
        elif keys[-1].endswith("_file"):
            names = (value, value.replace("\\", "/"))  # it may have been typed on Windows
            paths = (base / name for base in (folder, SHIPPED) for name in names)
            file = next(filter(os.path.isfile, paths), None)
            grammar.files[".".join(keys)] = ""  # lets `validate` continue
            with skippable:
                if file is None:
                    raise Error(f"no such file: {folder / value}", grammar.where(*keys))
                grammar.files[".".join(keys)] = read_text(file)
                places[(*keys, "name")] = str(file)
    return grammar


def _found(name: str, folder: Path) -> str:
    paths = (os.path.join(base, name) for base in ("", folder, SHIPPED))
    return next(filter(os.path.exists, paths), name)


def _overlay(base: Grammar, top: Grammar) -> Grammar:
    """Tables merge key by key; any other value replaces the one beneath it."""

    def merge(under: dict[str, Any], over: dict[str, Any]) -> dict[str, Any]:
        merged = dict(under)
        for key, value in over.items():
            both = isinstance(value, dict) and isinstance(under.get(key), dict)
            merged[key] = merge(under[key], value) if both else copy.deepcopy(value)
        return merged

    files, archives = base.files | top.files, base.archives | top.archives
    return Grammar(merge(base.table, top.table), base.places | top.places, files, (), archives)


def key_paths(table: dict[str, Any]) -> Iterable[Keys]:
    for key, value in table.items():
        yield (key,)
        if isinstance(value, dict):
            yield from ((key, *rest) for rest in key_paths(value))


def _split_keys(dotted: str) -> Keys:
    return tuple(key[1:-1] if key[0] in "\"'" else key for key in re.findall(_KEY, dotted))


def _key_lines(text: str, file: Path) -> dict[Keys, str]:
    """Returns each key's ``file:line``, which TOML parsers do not report."""
    places: dict[Keys, str] = {(): str(file)}
    table: Keys = ()
    for number, line in enumerate(text.split("\n"), start=1):
        if header := _HEADER.match(line):
            keys = table = _split_keys(header[1])
        elif assignment := _ASSIGNMENT.match(line):
            keys = table + _split_keys(assignment[1])
        else:
            continue
        for length in range(1, len(keys) + 1):
            places.setdefault(keys[:length], f"{file}:{number}")
    return places
