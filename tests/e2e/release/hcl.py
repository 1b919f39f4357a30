"""Reads the top-level blocks of a Terraform module, far enough to compare its variables, outputs and resources."""

import json
import re

_TOKEN = re.compile(r"""\#[^\n]*|//[^\n]*|/\*.*?\*/|<<-?(\w+)\n.*?\n\s*\1\b|[\w.-]+|\n|\S""", re.DOTALL)
_DEPTH = {"{": 1, "[": 1, "(": 1, "}": -1, "]": -1, ")": -1}


def _string_end(text, at):
    """`at` is just inside the opening quote. An interpolation may hold quotes of its own."""
    depth = 0
    while depth or text[at] != '"':
        if text[at] == '"':
            at = _string_end(text, at + 1)
        elif text[at] == "\\" or text[at : at + 2] in ("$$", "%%"):
            at += 2
        elif text[at : at + 2] in ("${", "%{"):
            at, depth = at + 2, depth + 1
        else:
            at, depth = at + 1, depth and depth + {"{": 1, "}": -1}.get(text[at], 0)
    return at + 1


def tokens(text):
    found, at = [], 0
    while match := _TOKEN.search(text, at):
        at = _string_end(text, match.end()) if match[0] == '"' else match.end()
        if not match[0].startswith(("#", "//", "/*")):
            found.append(text[match.start() : at])
    return found


def _statements(words):
    statement, depth = [], 0
    for word in [*words, "\n"]:
        depth += _DEPTH.get(word, 0)
        if depth or word not in ("\n", ","):
            statement.append(word)
        elif statement:
            yield statement
            statement = []


def arguments(body):
    """Each argument's tokens, without nested blocks."""
    return {words[0]: words[2:] for words in _statements(body) if words[1] in ("=", ":")}


def blocks(module, kind):
    """The label, if there is one, and the body of each block of this kind."""
    for file in sorted(module.glob("*.tf")):
        for words in _statements(tokens(file.read_text())):
            if words[0] == kind:
                yield words[1].strip('"'), words[words.index("{") + 1 : -1]


def resources(module):
    """The body of each resource, by its address."""
    found = (words for file in module.glob("*.tf") for words in _statements(tokens(file.read_text())))
    return {".".join(map(json.loads, words[1:3])): words[4:-1] for words in found if words[0] == "resource"}


def moved(module, address):
    """Where the module's `moved` blocks take an instance, such as `a.b[0]`."""
    moves = [{name: "".join(words) for name, words in arguments(body).items()} for _, body in blocks(module, "moved")]
    # They may form a chain, in any order.
    for move in moves * len(moves):
        is_whole = "[" not in move["from"] + move["to"]
        if address == move["from"] or (is_whole and address.startswith(move["from"] + "[")):
            address = move["to"] + address.removeprefix(move["from"])
    return address


def literal(words):
    """A text, number, flag or null, or a list of them."""
    return json.loads("".join(word for word in words if word != "\n").replace(",]", "]"))


def type_of(words):
    """An object's type is a table of its attributes, with `?` after an optional one. Any other type is a text."""
    words = words[next(at for at, word in enumerate(words) if word != "\n") :]
    if words[0] != "object":
        return "".join(words).replace("\n", "")
    attributes = {}
    for name, inner in arguments(words[words.index("{") + 1 : len(words) - words[::-1].index("}") - 1]).items():
        is_optional = inner[0] == "optional"
        attributes[name + "?" * is_optional] = type_of(next(_statements(inner[2:-1])) if is_optional else inner)
    return attributes
