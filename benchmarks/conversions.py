"""Agreement of our DKABM, Dublin Core and MARC 21 with DBC's conversions of the same records.

Case, punctuation and the order of a name's parts are ignored, and so are DBC's own types and DK5 captions.
U+A733 is the aa that it stands for.
"""

import json
import os
import re
import sys
from collections import Counter, defaultdict
from pathlib import Path

from lxml import etree

from dansru.marc import linking
from dansru.marc.forms import line_format, xml_reader
from dansru.marc.identity import identity, number
from dansru.schemas.description import describe
from dansru.schemas.dublin_core import simple_pairs
from dansru.schemas.marc21 import to_marc21

SHARED = Path(os.environ.get("SHARED_MATERIAL", Path(__file__).resolve().parents[2] / "shared"))
PAIRS = SHARED / "records/danmarc2/pairs"
BY_TYPE = {"dkdcplus:ISBN": "ISBN", "dcterms:ISO639-2": "language code"}
BY_ELEMENT = {"creator": "names", "contributor": "names"} | {
    name: name for name in ("title", "publisher", "abstract", "subject", "date", "type")
}


def values(statements):
    found = defaultdict(set)
    for element, type, text in statements:
        kind = BY_TYPE.get(type) or BY_ELEMENT.get(re.split("[:}]", element)[-1])
        if kind and text and not type.startswith("oss:") and type != "dkdcplus:DK5-Text":
            words = re.findall(r"\w+", text.lower().replace("\ua733", "aa"))
            found[kind].add("".join(sorted(words) if kind == "names" else words))
    return found


def records(element):
    return [found.record for found in xml_reader.read([etree.tostring(element)], "pair", None, None)]


def whole(pair):
    """The pair's own record, with what the others in it add."""
    given = records(pair[0])
    by_identity = {identity(record): record for record in given}
    above = {linking.parent(record) for record in given}
    own = [r for r in given if number(r) == pair.get("id", "").partition("|")[0]] or [
        r for r in given if identity(r) not in above
    ]
    return linking.expanded(own[0], by_identity.get, by_identity.get)


def dkabm():
    for pair in etree.parse(PAIRS / "marcxchange-dkabm.xml").getroot().iter("pair"):
        theirs = (
            (e.tag, e.get("{http://www.w3.org/2001/XMLSchema-instance}type", ""), e.text)
            for e in pair[1].iter("{http://purl.org/dc/elements/1.1/}*", "{*}abstract")
        )
        yield describe(whole(pair)), theirs


def marc21():
    for pair in etree.parse(PAIRS / "marcxchange-marc21.xml").getroot().iter("pair"):
        yield describe(to_marc21(whole(pair))), describe(records(pair[1])[0])


def dublin_core():
    for vector in json.loads((PAIRS / "line-dc.json").read_text("utf-8")):
        [found] = line_format.read([vector["record"].encode()], "vector", None, "utf-8")
        ours = [
            (e, "", text)
            for e, text in simple_pairs(describe(found.record))
            if vector["element"] == "all" or e[3:] in vector["element"]
        ]
        yield ours, [(element, "", text) for element, text in vector["dc"]]


def agreement(pairs):
    """For each kind of value: how many both give, DBC gives, and we give."""
    both, dbc, we = Counter(), Counter(), Counter()
    for ours, theirs in ((values(a), values(b)) for a, b in pairs):
        for kind in ours.keys() | theirs.keys():
            both[kind] += len(ours[kind] & theirs[kind])
            dbc[kind] += len(theirs[kind])
            we[kind] += len(ours[kind])
            if "--misses" in sys.argv and theirs[kind] - ours[kind]:
                print(
                    kind,
                    sorted(theirs[kind] - ours[kind]),
                    sorted(ours[kind] - theirs[kind]),
                    file=sys.stderr,
                )
    return {kind: (both[kind], dbc[kind], we[kind]) for kind in sorted(dbc) if dbc[kind]}


if __name__ == "__main__":
    print("| Pairs | Value | DBC's values | We give, of DBC's | DBC gives, of ours |\n|---|---|--:|--:|--:|")
    for name, pairs in (("DKABM", dkabm), ("MARC 21", marc21), ("Dublin Core", dublin_core)):
        for kind, (both, dbc, we) in agreement(pairs()).items():
            print(f"| {name} | {kind} | {dbc} | {both / dbc:.1%} | {both / max(we, 1):.1%} |")
