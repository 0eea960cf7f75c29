"""``key=value`` words and ``par=`` files, as values of their declared types."""

import os
import re
from collections.abc import Container, Iterable, Iterator, Mapping
from typing import Any

from groundroll.errors import ParameterError, warn
from groundroll.formats import text
from groundroll.options import Parameter, unknown_name

LONGEST_LIST = 100_000
_BOOLEANS = dict.fromkeys(("y", "yes", "true", "1", "on"), True) | dict.fromkeys(
    ("n", "no", "false", "0", "off"), False
)
_KINDS = {bool: "y or n", int: "a whole number", float: "a number"}
_REPEAT = re.compile(r"([1-9][0-9]{0,8})[x*](.+)")
_BLOCK_REMARK = re.compile(r"(?ms)^[ \t]*/\*.*?(?:\*/|\Z)")


def parse_words(
    words: Iterable[str], known: Mapping[str, Parameter], files_read: list[str] | None = None
) -> dict[str, Any]:
    """The value of each parameter given; the last one wins.

    An unknown name is an error, but only a warning in a ``par=`` file, which several programs
    may share. The name of each such file is added to ``files_read``.
    """
    texts: dict[str, str] = {}
    for name, value, source in _pairs(words, known, "", ()):
        name = name.removeprefix("--")
        if name == "par":
            if files_read is not None:
                files_read.append(value)
        elif name in known:
            texts[name] = value
        elif source:
            warn(f"{source}: ignoring {unknown_name(name, known)}")
        else:
            raise ParameterError(unknown_name(name, known))
    return {name: parse_value(known[name], value) for name, value in texts.items()}


def _pairs(
    words: Iterable[str | text.Token],
    known: Container[str],
    source: str,
    open_files: tuple[str, ...],
) -> Iterator[tuple[str, str, str]]:
    previous = ""
    for word in words:
        name, value = _split(word) if isinstance(word, str) else word[:2]
        if name is None:
            where = f"{source}: " if source else ""
            fix = "write key=value, with no spaces around = or in a list"
            after = f" after {previous}=" if previous else ""
            raise ParameterError(f"{where}stray word {value[:40]!r}{after}; {fix}")
        previous = name
        if name != "par":
            yield name, value, source
        elif not value.strip():
            raise ParameterError("par= has no value; name a file, with no space after =")
        elif os.path.realpath(value) in open_files or len(open_files) > 20:
            raise ParameterError(f"par={value} includes itself; remove that line")
        else:
            yield name, value, source
            nested = (*open_files, os.path.realpath(value))
            tokens = file_tokens(text.read_text(value), known, value)
            yield from _pairs(tokens, known, value, nested)


def _split(word: str) -> tuple[str | None, str]:
    name, equals, value = word.partition("=")
    if not (equals and name.strip()):
        return None, word
    is_quoted = len(value) > 1 and value[0] == value[-1] == '"' and value.count('"') == 2
    return name.strip(), value[1:-1] if is_quoted else value


def file_texts(path: str) -> dict[str, str]:
    """The text of each parameter that a file sets, itself or through those that it includes."""
    pairs = _pairs([text.Token("par", path)], (), "", ())
    return {name.removeprefix("--"): value for name, value, _ in pairs if name != "par"}


def file_tokens(content: str, known: Container[str] = (), path: str = "") -> Iterator[text.Token]:
    """The words of a parameter file that count, each with its span in ``content``."""
    content = _BLOCK_REMARK.sub(lambda remark: re.sub(".", " ", remark[0]), content)
    for match in re.finditer(".+", content):
        line = match[0]
        if re.match(r"\s*(?:\*|--\s|rem\s)", line, re.IGNORECASE):
            continue
        found = []
        for token in text.tokens(line.rstrip().removesuffix("\\")):
            if (token.key or token.value).startswith((*text.COMMENT_MARKS, "/*")):
                break
            start, end = (match.start() + place for place in token.span)
            found.append(token._replace(span=(start, end)))
        # A line with no pair is a title or a remark, unless it looks like the rest of a list.
        if any(token.key or re.fullmatch(r"[-+.,0-9]*[0-9],?", token.value) for token in found[:1]):
            yield from found
        elif found:
            name = re.split("[:,;]", found[0].value)[0].lower()
            if name in known:
                warn(f"{path}: ignoring {line.strip()[:40]!r}; to set {name}, write {name}=value")
            yield from (token for token in found if token.key)


def parse_value(parameter: Parameter, value: str) -> Any:
    """One parameter's text as its checked value."""
    if not value.strip() and (parameter.kind is not str or parameter.default != ""):
        raise ParameterError(f"{parameter.name}= has no value; give one, with no space after =")
    if not parameter.is_list:
        return parameter.checked(_item(parameter, value))
    if parameter.kind is str:
        # Madagascar separates words with colons; commas serve where there is no colon.
        return parameter.checked(value.split(":" if ":" in value else ","))
    items: list[Any] = []
    for part in value.split(","):
        repeat = _REPEAT.fullmatch(part.strip())
        count, item = (int(repeat[1]), repeat[2]) if repeat else (1, part)
        if len(items) + count > LONGEST_LIST:
            raise ParameterError(f"{parameter.name}= is too long; the limit is {LONGEST_LIST}")
        items += [_item(parameter, item)] * count
    return parameter.checked(items)


def _item(parameter: Parameter, value: str) -> Any:
    try:
        if parameter.kind is bool:
            return _BOOLEANS[value.strip().lower()]
        if parameter.kind is int:
            return text.to_int(value)
        return text.to_float(value) if parameter.kind is float else value
    except (KeyError, ValueError):
        wanted = _KINDS[parameter.kind]
        if parameter.is_list:
            wanted += " for each item, with commas and no spaces between them"
        raise ParameterError(f"{parameter.name}= has {value[:40]!r}; give {wanted}") from None
