"""An SVG file as a tree of elements, of limited size."""

import re
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from ...errors import InputError
from ...textfiles import decode_exactly, printable
from ..drawn import check_extent

NAMESPACE, XLINK = "{http://www.w3.org/2000/svg}", "{http://www.w3.org/1999/xlink}"
INKSCAPE = "{http://www.inkscape.org/namespaces/inkscape}"
MOST_ATTRIBUTES = 600_000


class Document:
    """An SVG file's elements. SVG's namespace is stripped from their tags, and others are kept."""

    def __init__(self, data: bytes) -> None:
        self.root = _parsed(data)
        self.elements = list(self.root.iter())
        for element in self.elements:
            element.tag = element.tag.removeprefix(NAMESPACE)
        if self.root.tag != "svg":
            raise InputError("It is no SVG file.")
        self.parents = {child: parent for parent in self.elements for child in parent}
        self._by_id = {element.get("id"): element for element in reversed(self.elements)}
        self._sizes: dict[Element, tuple[int, int]] = {}
        self._size(self.root, 0)

    def used_by(self, use: Element) -> Element | None:
        return self.at(use.get("href") or use.get(f"{XLINK}href") or "#")

    def referred_to(self, value: str) -> Element | None:
        """The element that a property's value, such as url(#a), refers to."""
        found = re.match(r"""url\(\s*["']?([^"')]*)""", value, re.IGNORECASE)
        return self.at(found[1]) if found else None

    def at(self, address: str) -> Element | None:
        if not address.strip().startswith("#"):
            raise InputError(f"It uses {printable(address, 60)!r}, which is never opened.")
        return self._by_id.get(address.strip()[1:])

    def _size(self, element: Element, depth: int) -> tuple[int, int]:
        """An element's number of items with every `use` expanded, and their depth."""
        check_extent(0, depth, "groups")
        if element not in self._sizes:
            used = self.used_by(element) if element.tag == "use" else None
            count, height = 0, 0
            for child in element if used is None else [used]:
                size, below = self._size(child, depth + 1)
                count, height = count + size + 1, max(height, below + 1)
            check_extent(count, depth + height, "groups")
            self._sizes[element] = count, height
        return self._sizes[element]


def _parsed(data: bytes) -> Element:
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["']((?i:iso-8859|windows)-\d+)""", data[:200])
    text = decode_exactly(data, declared[1].decode() if declared else "cp1252").lstrip()
    text = re.sub(r"^<\?xml\s[^>]*\?>", "", text)
    check_extent(text.count("<") - text.count("</") - text.count("<!") - 2, 0, "groups")
    if text.count('="') + text.count("='") > MOST_ATTRIBUTES:
        raise InputError(f"A drawing may have at most {MOST_ATTRIBUTES:,} attributes.")
    if "<?xml-stylesheet" in text:
        raise InputError("It has its style sheet in another file, which is never opened.")
    # Some programs name their namespaces by entities. Only such short and plain ones are let in.
    for name, value in re.findall(r'<!ENTITY\s+(\w+)\s+"([^"&%<]{0,200})"\s*>', text[:20_000])[:50]:
        if text.count(f"&{name};") < 1000:
            text = re.sub(rf'<!ENTITY\s+{name}\s+"[^"]*"\s*>', "", text).replace(f"&{name};", value)
    try:
        return ElementTree.fromstring(re.sub(r"<!ATTLIST[^<>]*>", "", text))  # defaults can be huge
    except DefusedXmlException:
        raise InputError(
            "It has XML entities, which are never expanded. Save it as plain SVG."
        ) from None
    except ParseError as error:
        raise InputError(f"It is damaged, or is no SVG file: {error}.") from None
