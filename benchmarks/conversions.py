"""Agreement of our conversions with DBC's and the Library of Congress's of the same records.

Case and punctuation are ignored throughout, and a value counts once in a record.

With DBC, so are the order of a name's parts, DBC's own types and DK5 captions. U+A733 is the aa that it
stands for.

With LC, a MODS value is the text of an element that has no children, with the names of the elements above
it. The strict count adds the `type`, `authority`, `encoding`, `point` and `invalid` of each. `recordOrigin`,
in which LC's stylesheet names itself, is left out. A Dublin Core value is an element and its text. LC has no
contributors, so ours count as creators, except in the strict count. Its `URN:ISBN:` is dropped. Publisher and
date are left out, since its stylesheet does not read 264.
"""

import gzip
import json
import os
import re
import sys
import unicodedata
from collections import Counter, defaultdict
from pathlib import Path

from lxml import etree

from dansru.marc import linking
from dansru.marc.forms import line_format, xml_reader
from dansru.marc.identity import identity, number
from dansru.schemas.description import describe
from dansru.schemas.dublin_core import simple_pairs
from dansru.schemas.marc21 import to_marc21
from dansru.schemas.mods import mods

SHARED = Path(os.environ.get("SHARED_MATERIAL", Path(__file__).resolve().parents[2] / "shared"))
PAIRS = SHARED / "records/danmarc2/pairs"
LC_PAIRS = SHARED / "records/marc21/pairs/marc21-lc.xml.gz"
STRICT = ("type", "authority", "encoding", "point", "invalid")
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


def letters(text):
    return "".join(re.findall(r"\w", unicodedata.normalize("NFC", text or "").lower()))


def mods_values(element, attributes, above=""):
    for child in element:
        path = above + etree.QName(child).localname
        path += "".join(f"[{name}={child.get(name)}]" for name in attributes if child.get(name))
        if len(child):
            yield from mods_values(child, attributes, f"{path}/")
        elif letters(child.text) and path != "recordInfo/recordOrigin":
            yield path, letters(child.text)


def dc_values(pairs, contributor):
    for name, text in pairs:
        name = re.split("[:}]", name)[-1].replace("contributor", contributor)
        if name not in ("publisher", "date") and (text := letters((text or "").removeprefix("URN:ISBN:"))):
            yield name, text


def lc_agreement():
    """For each count: how many values both give, LC gives, and we give."""
    totals = defaultdict(lambda: (0, 0, 0))
    for marc, their_mods, their_dc in etree.fromstring(gzip.decompress(LC_PAIRS.read_bytes())):
        [record] = records(marc)
        our_mods, our_dc = etree.fromstring(mods(record)), simple_pairs(describe(record))
        their_dc_values = set(dc_values(((e.tag, e.text) for e in their_dc), "contributor"))
        for name, ours, theirs in (
            ("MODS", mods_values(our_mods, ()), mods_values(their_mods, ())),
            ("MODS, strict", mods_values(our_mods, STRICT), mods_values(their_mods, STRICT)),
            ("Dublin Core", dc_values(our_dc, "creator"), their_dc_values),
            ("Dublin Core, strict", dc_values(our_dc, "contributor"), their_dc_values),
        ):
            ours, theirs = set(ours), set(theirs)
            totals[name] = tuple(
                map(sum, zip(totals[name], map(len, (ours & theirs, theirs, ours)), strict=True))
            )
            for path, text in sorted(ours ^ theirs) if "--misses" in sys.argv else ():
                print(name, "ours" if (path, text) in ours else "LC's", path, text, sep="\t", file=sys.stderr)
    return dict(totals)


if __name__ == "__main__":
    print("| Schema | LC's values | We give, of LC's | LC gives, of ours |\n|---|--:|--:|--:|")
    for name, (both, lc, we) in lc_agreement().items():
        print(f"| {name} | {lc} | {both / lc:.1%} | {both / we:.1%} |")
    print()
    print("| Pairs | Value | DBC's values | We give, of DBC's | DBC gives, of ours |\n|---|---|--:|--:|--:|")
    for name, pairs in (("DKABM", dkabm), ("MARC 21", marc21), ("Dublin Core", dublin_core)):
        for kind, (both, dbc, we) in agreement(pairs()).items():
            print(f"| {name} | {kind} | {dbc} | {both / dbc:.1%} | {both / max(we, 1):.1%} |")
