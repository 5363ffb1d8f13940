"""The writer of MODS elements from a field and a template of `field_table.py`."""

import re
from dataclasses import dataclass
from functools import cache
from operator import itemgetter

from dansru.indexes.text.folding import display
from dansru.marc.forms.xml_writer import escape
from dansru.marc.record import Field
from dansru.schemas.mods.field_table import BY_INDICATOR, MARKS, Template
from dansru.schemas.mods.subfields import Subfields

Element = tuple[str, str, str]  # its name, its attributes as XML, and its content as XML

_IN_SEQUENCE = {"cartographics", "location"}  # the schema fixes the order of their children
# These keep the punctuation at their end.
_VERBATIM = {"abstract", "accessCondition", "extent", "nonSort", "note", "tableOfContents", "url"}


@dataclass(frozen=True, slots=True)
class _Step:
    name: str
    fixed: str  # the attributes that are the same for all fields, as XML
    varying: list[tuple[str, str]]


@dataclass(frozen=True, slots=True)
class Node:
    """One entry of a template: a path, and either subfield codes or entries of its own."""

    path: list[_Step]  # from the innermost element
    codes: frozenset[str]  # with those of its children
    each: bool
    children: "list[Node]"


@cache
def _path(text: str) -> list[_Step]:
    steps = []
    for name, brackets in re.findall(r"(\w+)((?:\[[^]]*])*)", text):
        fixed = "".join(f' {key}="{value}"' for key, value in re.findall(r"\[([^=]+)=(\w[^]]*)]", brackets))
        steps.append(_Step(name, fixed, re.findall(r"\[([^=]+)=([$@]\w+)]", brackets)))
    return steps[::-1]


def compiled(template: Template) -> list[Node]:
    nodes = []
    for path, source in template.items():
        if isinstance(source, str):
            nodes.append(Node(_path(path), frozenset(source.split()) - {"+"}, source.endswith("+"), []))
        else:
            children = compiled(source)
            codes = frozenset(code for child in children for code in child.codes)
            nodes.append(Node(_path(path), codes, False, children))
    return nodes


def xml(name: str, attributes: str, content: str) -> str:
    return f"<{name}{attributes}>{content}</{name}>"


def constant(path: str, text: str) -> Element:
    return _wrapped(_path(path), escape(text), "", {})


def elements(
    nodes: list[Node], field: Field, subfields: Subfields, by_code: dict[str, str]
) -> list[tuple[int, Element]]:
    """Each element that has text, with the place of its first subfield. `by_code` has each code's text."""
    written = []
    for node in nodes:
        if node.codes.isdisjoint(by_code):
            continue
        name = node.path[0].name
        if node.children:
            children = elements(node.children, field, subfields, by_code)
            if name not in _IN_SEQUENCE:
                children.sort(key=itemgetter(0))
            contents = [(children[0][0], "".join([xml(*child) for _, child in children]))] if children else []
        else:
            contents = [(place, text) for place, (code, text) in enumerate(subfields) if code in node.codes]
            if len(contents) > 1 and not node.each:
                contents = [(contents[0][0], _joined(field, [subfields[place] for place, _ in contents]))]
        for place, content in contents:
            if not node.children:
                content = escape(content if name in _VERBATIM else display(content))
            if content:
                written.append((place, _wrapped(node.path, content, field[1] or "", by_code)))
    return written


def _joined(field: Field, subfields: Subfields) -> str:
    marks = MARKS.get(field.tag, {})
    whole = subfields[0][1]
    for code, text in subfields[1:]:
        is_marked = whole[-1] in ":;,+/=-" or (whole[-1] == "." and marks.get(code) in (". ", " -- "))
        whole += (" " if is_marked else marks.get(code, " ")) + text
    return whole


def _wrapped(path: list[_Step], content: str, indicators: str, by_code: dict[str, str]) -> Element:
    name = attributes = ""
    for step in path:
        if name:
            content = xml(name, attributes, content)
        name, attributes = step.name, step.fixed
        for key, source in step.varying:
            if text := _attribute(key, source, indicators, by_code):
                attributes += f' {key}="{escape(text)}"'
    return name, attributes, content


def _attribute(key: str, source: str, indicators: str, by_code: dict[str, str]) -> str:
    if source[0] == "@":
        which, meanings = BY_INDICATOR[source[1:]]
        source = meanings.get(indicators[which - 1 : which], "")
    if not source.startswith("$"):
        return source
    text = by_code.get(source[1:], "")
    return text.rstrip(" .") if key in ("authority", "type") else text
