"""The CSS cascade: presentation attributes, then style sheets, then an element's own style."""

import re
from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import tinycss2
from tinycss2.color4 import parse_color

from ... import checks
from ...errors import InputError
from ...textfiles import printable
from .document import Document
from .selectors import Matcher, Selector

Style = dict[str, str]
MARKERS = ("marker", "marker-start", "marker-end")
INHERITED = {
    *("fill", "fill-opacity", "fill-rule", "clip-rule", "color", "visibility", *MARKERS),
    *("stroke", "stroke-opacity", "stroke-width", "stroke-dasharray"),
}
# All that bear on what is seen where. Any other is passed over.
PROPERTIES = INHERITED | {
    *("display", "opacity", "overflow", "clip-path", "mask", "mask-type", "filter"),
    *("transform", "transform-origin", "transform-box", "rotate", "scale", "translate"),
    *("x", "y", "width", "height", "cx", "cy", "r", "rx", "ry", "d"),
    *("mask-image", "mix-blend-mode", "animation", "animation-name", "background-color"),
}
_KEEP_CASE = re.compile(r"url\(|path\(", re.IGNORECASE)


class Rule(NamedTuple):
    rank: tuple[tuple[int, int, int], int]
    selector: Selector
    plain: Style
    important: Style


class Styles:
    def __init__(self, document: Document) -> None:
        self._document, self._known = document, dict[Element, Style]()
        self._rules, self._count = defaultdict[tuple[str, str], list[Rule]](list), 0
        sheets = (own for own in document.elements if own.tag == "style")
        text = "\n".join(own.text or "" for own in sheets if "css" in own.get("type", "css"))
        text = re.sub(r"""url\(\s*["']?data:[^)]*\)""", "none", text)  # an embedded font
        if len(text) > checks.MAX_STYLE_BYTES:
            raise InputError(f"Its style sheets may have at most {checks.MAX_STYLE_BYTES:,} bytes.")
        self._add(tinycss2.parse_stylesheet(text, True, True))
        self._matcher = Matcher(document)

    def of(self, element: Element, parent: Style) -> Style:
        """An element's computed style, given that of its `parent`."""
        if element not in self._known:
            self._known[element] = self._declared(element)
        style = {name: value for name, value in parent.items() if name in INHERITED}
        for name, value in self._known[element].items():
            if value == "initial":
                style.pop(name, None)
            elif value == "inherit" and name in parent:
                style[name] = parent[name]
            elif value not in ("inherit", "unset", ""):
                style[name] = value
        return style

    def where_it_stands(self, element: Element) -> Style:
        """A clip's or a mask's style. It inherits from its own ancestors, not from its user."""
        parent = self._document.parents.get(element)
        return self.of(element, {} if parent is None else self.where_it_stands(parent))

    def _declared(self, element: Element) -> Style:
        style = {n: _value(n, text) for n, text in element.attrib.items() if n in PROPERTIES}
        plain, important = _inline(element.get("style", ""))
        rules = self._matching(element) if self._rules else []
        for own in (*(r.plain for r in rules), plain, *(r.important for r in rules), important):
            style |= own
        for name, value in style.items():
            if "(" in value and (function := re.search(r"\b(var|calc|attr)\(", value[:200])):
                raise InputError(f"Its {name} uses {function[0]}), which is not supported.")
        return style

    def _matching(self, element: Element) -> list[Rule]:
        subjects = {("", ""), ("tag", element.tag), ("id", element.get("id", ""))}
        subjects |= {("class", name) for name in element.get("class", "").split()}
        rules = (rule for subject in subjects for rule in self._rules.get(subject, ()))
        found = [rule for rule in rules if self._matcher.matches(rule.selector.compounds, element)]
        return sorted(found, key=lambda rule: rule.rank)

    def _add(self, rules: Iterable[Any]) -> None:
        for rule in rules:
            if rule.type == "at-rule":
                self._add_at_rule(rule)
            elif rule.type == "qualified-rule" and any(own := _declarations(rule.content)):
                for text in tinycss2.serialize(rule.prelude).split(","):
                    selector, self._count = Selector.parse(text), self._count + 1
                    rank = selector.specificity, self._count
                    self._rules[selector.subject].append(Rule(rank, selector, *own))

    def _add_at_rule(self, rule: Any) -> None:
        """Apply an at-rule as a screen with a light page would."""
        name, query = rule.lower_at_keyword, tinycss2.serialize(rule.prelude).strip().lower()
        if name == "media" and query in ("all", "screen", "only screen"):
            self._add(tinycss2.parse_rule_list(rule.content or [], True, True))
        elif name == "media" and re.fullmatch(r"print|\(prefers-color-scheme: *dark\)", query):
            return
        elif name not in ("font-face", "charset", "namespace", "page", "keyframes"):
            raise InputError(
                f"Its style sheet has @{printable(f'{name} {query}')}, which is not supported. "
                "Another file is never opened."
            )


def _value(name: str, text: str) -> str:
    return text.strip() if name == "d" or _KEEP_CASE.search(text) else text.strip().lower()


def _declarations(content: Any) -> tuple[Style, Style]:
    """The plain declarations, and those that are marked important."""
    found: tuple[Style, Style] = {}, {}
    for own in tinycss2.parse_blocks_contents(content, True, True):
        if own.type == "qualified-rule":
            raise InputError("Its style sheet has nested rules, which are not supported.")
        if own.type == "declaration" and own.lower_name in PROPERTIES:
            text = tinycss2.serialize(token for token in own.value if token.type != "comment")
            found[own.important][own.lower_name] = _value(own.lower_name, text)
    return found


@lru_cache(maxsize=1000)
def _inline(text: str) -> tuple[Style, Style]:
    """A style attribute's declarations. A plain list is split, which is faster than parsing."""
    text = re.sub(r"""/\*.*?(\*/|$)|font[-\w]*\s*:[^;]*""", "", text, flags=re.DOTALL)
    found: tuple[Style, Style] = {}, {}
    for declaration in text.split(";", 200):
        name, _, value = declaration.partition(":")
        if (name := name.strip().lower()) in PROPERTIES:
            value, mark, _ = value.partition("!")
            found[bool(mark)][name] = _value(name, value)
    return found


@lru_cache(maxsize=1000)
def colour(text: str) -> tuple[float, ...]:
    """Red, green, blue and alpha, from 0 to 1."""
    if plain := re.match(r"#([0-9a-f]{6})(\s|$)", text):  # a profile's colour may follow
        return *(channel / 255 for channel in bytes.fromhex(plain[1])), 1.0
    found = parse_color(text[:100])
    if found is None or isinstance(found, str) or found.space not in ("srgb", "hsl", "hwb"):
        raise InputError(f"It has the colour {printable(text)!r}, which is not supported.")
    return tuple(min(max(channel or 0.0, 0.0), 1.0) for channel in found.to("srgb"))
