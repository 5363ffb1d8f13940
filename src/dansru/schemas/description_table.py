"""The mapping of the three formats to DKABM's elements, from which simple Dublin Core is made too."""

from dansru.marc.record import Format

# Not one of DKABM's elements: what simple Dublin Core gives as the type of a MARC 21 or UNIMARC record.
KIND = "simple:kind"
# DCMI's types, by leader/06. Any other record is a text.
DCMI_TYPES = {
    format: {code: type for codes, type in types.items() for code in codes}
    for format, types in (
        (Format.MARC21, {
            "ef": "Image", "g": "MovingImage", "ij": "Sound", "k": "StillImage", "m": "Software",
            "op": "Collection", "r": "PhysicalObject",
        }),
        (Format.UNIMARC, {
            "ef": "Image", "g": "MovingImage", "ij": "Sound", "k": "StillImage", "l": "Software",
            "m": "Collection", "r": "PhysicalObject",
        }),
    )
}  # fmt: skip
# The subfields that subdivide a name or a title used as a subject. DBC's DKABM leaves out danMARC2's.
SUBDIVISIONS = {Format.MARC21: "vxyz", Format.UNIMARC: "jxyz"}


def _all(codes: str, first: int, last: int, apart_from: tuple[int, ...]) -> str:
    return " ".join(f"{tag}:{codes}" for tag in range(first, last + 1) if tag not in apart_from)


_OTHER_NOTES = _all("a", 500, 599, apart_from=(505, 506, 520, 521, 530, 533, 540))
_UNIMARC_NOTES = _all("a", 300, 328, apart_from=(318, 319, 326))
_LINKS = _all("t", 760, 787, apart_from=(773, 774))
_UNIMARC_LINKS = _all("t", 410, 488, apart_from=(461, 463, 464))

# Element, xsi:type, what joins subfields; then the sources in danMARC2, MARC 21 and UNIMARC, written as
# in the index table: `+` gives a value for each subfield. The joint "name" puts a danMARC2 forename first.
# A 264 or 214 gives a publisher only where its function is publication. A MARC 21 added entry is a creator
# where its relator says author, and otherwise a contributor.
TABLE = (
    ("dc:title", "", " ", "245:a+ 239:t", "245:anp", "200:a+"),
    ("dc:title", "dkdcplus:full", " : ", "245:abcgnouyæø 239:tø", "245:abfgknps", "200:aehi"),
    (
        "dc:title", "dkdcplus:series", " ; ",
        "440:acnoæøv 840:anoæøv 845:aøv?has=a", "440:av 490:av", "225:av",
    ),
    ("dcterms:alternative", "", " ", "745:a 240:a", "130:a 240:a 246:ab", "510:a 517:a"),
    (
        "dc:creator", "", "name",
        "100:ahefc 110:asceikj 239:ahefc",
        "100:abcdq 110:abcdgn 111:acdegnq 700:abcdq 710:abcdgn 711:acdegnq",
        "700:abdf 710:abdef",
    ),
    ("dc:subject", "dkdcplus:DK5", " ", "652:movahecb", "", ""),
    ("dc:subject", "dkdcplus:DBCF", "", "666:ft+", "", ""),
    ("dc:subject", "dkdcplus:DBCS", "", "666:sr+", "", ""),
    ("dc:subject", "dkdcplus:DBCM", "", "666:mn+", "", ""),
    ("dc:subject", "dkdcplus:DBCO", "", "666:o+", "", ""),
    ("dc:subject", "dkdcplus:DBCN", "", "666:u+", "", ""),
    (
        "dc:subject", "", "name",
        "600:ahefc 610:asce",
        "600:abcdqtklnp 610:abcdgtklnp 611:acdegnqt 630:adfklmnoprs 647:acdg",
        "600:abcdf 601:abcdef 602:af 605:ahi",
    ),
    (
        "dc:subject", "", " -- ",
        "630:afs+ 631:afs+ 645:ac 650:avxyz 660:avxyz",
        "650:abvxyz 653:a+", "606:ajxyz 610:a+",
    ),
    ("dcterms:abstract", "", " ", "504:a", "520:ab", "330:a"),
    (
        "dc:description", "", " ",
        "505:a 509:a 512:aitedb 526:aitedb 530:aitedb 559:a",
        f"{_OTHER_NOTES} 505:agrt", _UNIMARC_NOTES,
    ),
    ("dc:description", "", ", ", "", "530:abcd 533:abcdn", ""),
    ("dcterms:audience", "", " ", "517:a", "521:a", "333:a"),
    ("dkdcplus:version", "", " ", "250:a", "250:a", "205:a"),
    ("dc:publisher", "", "", "260:b+ 264:b+", "260:b+ 264:b+", "210:c+ 214:c+"),
    (
        "dc:contributor", "", "name",
        "700:ahefc 710:asceikj 720:ahko 770:ahefc 780:asce",
        "700:abcdq 710:abcdgn 711:acdegnq 720:a", "701:abdf 702:abdf 711:ab 712:ab",
    ),
    ("dc:date", "", "", "008:a 008:z 260:c+ 264:c+", "008/07-10 260:c+ 264:c+", "100:a/09-12 210:d+ 214:d+"),
    ("dc:format", "", ", ", "300:nbde", "300:b 856:q", "215:c"),
    ("dcterms:extent", "", ", ", "300:al", "300:a", "215:a"),
    ("dc:identifier", "dkdcplus:ISBN", "", "021:ae+", "020:a", "010:a"),
    ("dc:identifier", "dkdcplus:ISSN", "", "022:a", "022:al+", "011:a"),
    ("dc:identifier", "dcterms:URI", "", "856:u+", "856:u+", "856:u+"),
    ("dc:source", "", " ", "241:a", "765:t", "454:t"),
    ("dc:language", "dcterms:ISO639-2", "", "008:l 041:ap+", "008/35-37 041:a+", "101:a+"),
    ("dc:language", "dkdcplus:spoken", "", "041:s+", "", ""),
    ("dc:language", "dkdcplus:subtitles", "", "041:u+", "041:j+", "101:j+"),
    ("dcterms:hasPart", "", " ", "795:a", "774:t", "464:t"),
    ("dcterms:isPartOf", "", ", ", "557:av 558:a", "773:tg", "461:tv 463:tv"),
    ("dcterms:isPartOf", "dkdcplus:ISSN", "", "557:z", "773:x", "461:x"),
    ("dc:relation", "", " ", "", _LINKS, _UNIMARC_LINKS),
    ("dcterms:spatial", "", " -- ", "633:a+ 666:eql+", "651:avxyz 662:abcdfgh 752:abcdfgh", "607:ajxyz"),
    ("dcterms:spatial", "", ", ", "", "751:ag", ""),
    ("dcterms:temporal", "", " -- ", "634:a+ 666:ip+", "648:avxyz", ""),
    ("dc:rights", "", " ", "518:a", "506:a 540:a", "371:a"),
    (KIND, "", " -- ", "", "655:avxyz", "608:ajxyz"),
)  # fmt: skip
