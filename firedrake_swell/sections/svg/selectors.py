"""CSS selectors. A library would compile them with `eval`, which a user's file must not reach."""

import operator
import re
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple
from xml.etree.ElementTree import Element

from ...errors import InputError
from ...textfiles import printable
from .document import Document

MOST_TESTS = 400_000  # of an element against a selector: about a second's worth

_TOKEN = re.compile(
    r"""\s*(?P<joint>[>+~])\s*|(?P<space>\s+)|(?P<sign>[.#]|::?)?(?P<name>[-\w]+|\*)"""
    r"""|\[\s*(?P<key>[-\w]+)\s*(?:(?P<how>[~|^$*]?=)\s*(?P<value>"[^"]*"|'[^']*'|[-\w]+)\s*)?\]"""
)
_COMPARISONS: dict[str, Callable[[str, str], bool]] = {
    "": lambda *_: True,
    "=": operator.eq,
    "~=": lambda own, word: word in own.split(),
    "|=": lambda own, start: f"{own}-".startswith(f"{start}-"),
    "^=": str.startswith,
    "$=": str.endswith,
    "*=": operator.contains,
}
_PLACES = ("root", "first-child", "last-child")
_NEVER_AT_REST = ("hover", "focus", "active", "visited", "target", "before", "after", "selection")


class Test(NamedTuple):
    """A simple selector: a test of an attribute, or of the `key` "tag" or ":"."""

    key: str
    how: str
    value: str


class Selector(NamedTuple):
    """A complex selector. Each of `compounds` has its combinator and its tests."""

    compounds: list[tuple[str, list[Test]]]
    specificity: tuple[int, int, int]

    @staticmethod
    def parse(text: str) -> "Selector":
        compounds, place, text = [("", list[Test]())], 0, text.strip()
        while place < len(text):
            token = _TOKEN.match(text, place)
            pseudo = bool(token and ":" in (token["sign"] or ""))
            if not token or (pseudo and token["name"] not in (*_PLACES, *_NEVER_AT_REST)):
                raise InputError(
                    f"Its style sheet has the selector {printable(text)!r}, which is not supported."
                )
            place, tests = token.end(), compounds[-1][1]
            if token["joint"] or token["space"]:
                compounds.append((token["joint"] or " ", []))
            elif token["key"]:
                tests.append(
                    Test(token["key"], token["how"] or "", (token["value"] or "").strip("\"'"))
                )
            elif token["name"] != "*":
                key = ":" if pseudo else {".": "class", "#": "id", None: "tag"}[token["sign"]]
                tests.append(Test(key, "~=" if key == "class" else "=", token["name"]))
        keys = [test.key for _, tests in compounds for test in tests]
        ids, tags = keys.count("id"), keys.count("tag")
        return Selector(compounds, (ids, len(keys) - ids - tags, tags))

    @property
    def subject(self) -> tuple[str, str]:
        """An id, a class or a tag that every element which it selects has."""
        own = [(t.key, t.value) for t in self.compounds[-1][1] if t.how == "=" or t.how == "~="]
        return min((pair for pair in own if pair[0] in ("class", "id", "tag")), default=("", ""))


class Matcher:
    def __init__(self, document: Document) -> None:
        self._parents, self._tests = document.parents, 0
        self._before = {b: a for parent in document.elements for a, b in pairwise(parent)}

    def matches(self, compounds: list[tuple[str, list[Test]]], element: Element) -> bool:
        self._tests += 1
        if self._tests > MOST_TESTS:
            raise InputError("Its style sheet has too many rules. Save it without one.")
        joint, tests = compounds[-1]
        if not all(self._passes(test, element) for test in tests):
            return False
        relatives = self._relatives(joint, element)
        return not joint or any(self.matches(compounds[:-1], other) for other in relatives)

    def _relatives(self, joint: str, element: Element) -> Iterator[Element]:
        following = self._parents if joint in " >" else self._before
        while element in following:
            yield (element := following[element])
            if joint in ">+":
                return

    def _passes(self, test: Test, element: Element) -> bool:
        if test.key == ":":
            parent = self._parents.get(element)
            places = (
                parent is None,
                element not in self._before,
                parent is None or parent[-1] is element,
            )
            return dict(zip(_PLACES, places, strict=True)).get(test.value, False)
        own = element.tag if test.key == "tag" else element.get(test.key)
        return own is not None and _COMPARISONS[test.how](own, test.value)
