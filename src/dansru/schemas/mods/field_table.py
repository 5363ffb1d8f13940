"""The mapping of MARC 21's data fields to MODS 3.3.

A row is its tags and a template. After a tag, `?t` asks for a $t, `?ind2=12` for a second indicator of 1
or 2, and `?!` for the opposite. A template names elements, with their attributes in brackets, and gives
each a template of its own or its subfields. These are joined into one text, or with `+` become an element
each. An attribute `$2` is that subfield, and `@name` is looked up in `BY_INDICATOR`; an empty one is left
out. A capital is a subfield of the title in a name-and-title heading, and a longer code is one that
`subfields.py` derives.
"""

from collections.abc import Mapping

Template = Mapping[str, "str | Template"]

# Which indicator, and what each of its values stands for.
BY_INDICATOR = {
    "thesaurus": (2, {
        "0": "lcsh", "1": "lcshac", "2": "mesh", "3": "nal", "5": "csh", "6": "rvm", "7": "$2",
    }),
    "number": (1, {"0": "isrc", "1": "upc", "2": "ismn", "3": "ean", "4": "sici", "7": "$2"}),
    "publisher_number": (1, {
        "0": "issue number", "1": "matrix number", "2": "music plate", "3": "music publisher",
        "4": "videorecording identifier", "5": "publisher number", "6": "distributor number",
    }),
    "government": (1, {"0": "sudocs", "1": "candoc", " ": "$2"}),
    "contents": (1, {"0": "Contents", "1": "Incomplete contents", "2": "Partial contents"}),
    "summary": (1, {
        " ": "Summary", "0": "Subject", "1": "Review", "2": "Scope and content", "3": "Abstract",
        "4": "Content advice",
    }),
    "analytic": (2, {"2": "constituent"}),
}  # fmt: skip

# ISBD's mark before a subfield, for records that leave the marks out.
MARKS = {
    "264": {"a": " ; ", "b": " : ", "c": ", "},
    "300": {"b": " : ", "c": " ; ", "e": " + "},
    "505": {"a": " -- ", "r": " / ", "t": " -- "},
    **{tag: {"l": ". ", "m": ", ", "r": ", "} for tag in ("130", "240", "730")},
}

# Notes that MODS has a type for, and those that it has none for. The local 59X are left out.
_NOTES = {
    "362": "date/sequential designation", "502": "thesis", "504": "bibliography",
    "508": "creation/production credits", "511": "performers", "515": "numbering", "518": "venue",
    "524": "preferred citation", "530": "additional physical form", "533": "reproduction",
    "535": "original location", "536": "funding", "538": "system details", "541": "acquisition",
    "545": "biographical/historical", "546": "language", "561": "ownership",
    "562": "version identification", "581": "publications", "583": "action", "585": "exhibitions",
}  # fmt: skip
_PLAIN_NOTES = """
    500 501 507 513 514 516 522 525 526 532 542 544 547 550 552 555 556 563 565 567 580 584 586 588
"""
_ALL = "3 a b c d e f g h i j k l m n o p q r s t u v w x y z"

_PARTS = {"partNumber": "n +", "partName": "p +"}
_TITLE = {"nonSort": "nonfiling", "title": "a f g k s", "subTitle": "b", **_PARTS}
_UNIFORM = {"title": "a d f g k l m o r s t", **_PARTS}
_WORK = {"title": "T D F G K L M O R S", "partNumber": "N +", "partName": "P +"}
_VOLUME: Template = {"titleInfo": {**_WORK, "partNumber": "N v +"}, "identifier[type=issn]": "x"}
_ROLES = {
    "affiliation": "u",
    "role/roleTerm[type=text]": "term +",
    "role/roleTerm[type=text][authority=marcrelator]": "relator +",
    "role/roleTerm[type=code][authority=marcrelator]": "marcrelator +",
    "role/roleTerm[type=code]": "code +",
}
_PERSON: Template = {
    "name[type=personal][xlink:href=$uri]": {
        "namePart": "a q", "namePart[type=termsOfAddress]": "b c", "namePart[type=date]": "d", **_ROLES,
    }
}  # fmt: skip
_BODY: Template = {"name[type=corporate][xlink:href=$uri]": {"namePart": "unit +", **_ROLES}}
_MEETING: Template = {"name[type=conference][xlink:href=$uri]": {"namePart": "a c d e g n q", **_ROLES}}
_NAMES = {"00": _PERSON, "10": _BODY, "11": _MEETING}  # by the end of the tag

_SUBJECT = "subject[authority=@thesaurus][xlink:href=$uri]"
_SUBDIVISIONS = {"genre": "v +", "topic": "x +", "temporal": "y +", "geographic": "z +"}
_LINK: Template = {
    "titleInfo": {"title": "t", "partNumber": "g"},
    "titleInfo[type=uniform]/title": "s",
    "titleInfo[type=abbreviated]/title": "p",
    "name/namePart": "a",
    "originInfo": {"edition": "b", "publisher": "d"},
    "physicalDescription/form": "h",
    "note": "n +",
    "identifier": "o +",
    "identifier[type=issn]": "x",
    "identifier[type=isbn]": "z +",
    "identifier[type=local]": "w +",
}
_HOST = {**_LINK, "titleInfo": {"title": "t"}, "part/text": "g +"}
_LINKS = {
    "760": "series", "762 774": "constituent", "765 767 775": "otherVersion", "770 772 777 787": "",
    "776": "otherFormat", "780": "preceding", "785": "succeeding", "786": "original",
}  # fmt: skip
_SERIES = "relatedItem[type=series][xlink:href=$uri]"
_LANGUAGE = "languageTerm[type=code][authority=iso639-2b]"
_PLACE = "place/placeTerm[type=text]"


def _number(type: str, valid: str = "a", cancelled: str = "z") -> Template:
    return {f"identifier[type={type}]": valid, f"identifier[type={type}][invalid=yes]": f"{cancelled} +"}


ROWS: tuple[tuple[str, Template], ...] = (
    ("245", {"titleInfo": _TITLE}),
    ("130 240", {"titleInfo[type=uniform]": _UNIFORM}),
    ("210", {"titleInfo[type=abbreviated]/title": "a b"}),
    ("242", {"titleInfo[type=translated][lang=$y]": _TITLE}),
    ("246 247", {"titleInfo[type=alternative][displayLabel=$i]": _TITLE}),
    ("730?!ind2=2", {"titleInfo[type=uniform]": _UNIFORM}),
    ("740?!ind2=2", {"titleInfo[type=alternative]": _TITLE}),
    *((f"1{end}", name) for end, name in _NAMES.items()),
    *((f"1{end}?t", {"titleInfo[type=uniform]": _WORK}) for end in _NAMES),
    *((f"7{end}?!t", name) for end, name in _NAMES.items()),
    ("720?ind1=1", _PERSON),
    ("720?!ind1=1", {"name": {"namePart": "a", **_ROLES}}),
    ("336", {"genre[authority=$2]": "a +"}),
    ("655", {"genre[authority=@thesaurus]": "heading"}),
    ("260", {"originInfo": {_PLACE: "a +", "publisher": "b +", "dateIssued": "c +"}}),
    ("260", {"note[type=manufacture]": "e f g"}),
    # MODS 3.3 cannot mark a name as a printer's or a distributor's, so these are notes.
    ("264?!ind2=0234", {"originInfo": {_PLACE: "a +", "publisher": "b +", "dateIssued": "c +"}}),
    ("264?ind2=0", {"originInfo/dateCreated": "c +", "note[type=production]": "a b c"}),
    ("264?ind2=2", {"note[type=distribution]": "a b c"}),
    ("264?ind2=3", {"note[type=manufacture]": "a b c"}),
    ("264?ind2=4", {"originInfo/copyrightDate": "c +"}),
    ("033", {"originInfo/dateCaptured[encoding=iso8601]": "a +"}),
    ("044", {"originInfo/place/placeTerm[type=code][authority=iso3166]": "c +"}),
    ("046", {"originInfo": {"dateModified": "j", "dateCreated": "k", "dateValid": "m"}}),
    ("250", {"originInfo/edition": "a b"}),
    ("310 321", {"originInfo/frequency": "a b"}),
    ("041?!ind2=7", {
        f"language/{_LANGUAGE}": "a d +",
        f"language[objectPart=summary]/{_LANGUAGE}": "b +",
        f"language[objectPart=libretto]/{_LANGUAGE}": "e +",
        f"language[objectPart=table of contents]/{_LANGUAGE}": "f +",
        f"language[objectPart=accompanying material]/{_LANGUAGE}": "g +",
        f"language[objectPart=translation]/{_LANGUAGE}": "h +",
        f"language[objectPart=subtitle or caption]/{_LANGUAGE}": "j +",
    }),
    ("041?ind2=7", {"language/languageTerm[type=code]": "a d +"}),
    ("245", {"physicalDescription/form[authority=gmd]": "medium"}),
    ("256", {"physicalDescription/form": "a"}),
    ("337", {"physicalDescription/form[type=media][authority=$2]": "a +"}),
    ("338", {"physicalDescription/form[type=carrier][authority=$2]": "a +"}),
    ("856", {"physicalDescription/internetMediaType": "media +"}),
    ("300", {"physicalDescription/extent": "3 a b c e f g"}),
    ("351", {"physicalDescription/note[type=arrangement]": "3 a b c"}),
    ("520", {"abstract[displayLabel=@summary]": "a b"}),
    ("505", {"tableOfContents[displayLabel=@contents]": "a g r t"}),
    ("521", {"targetAudience": "a b"}),
    ("245", {"note[type=statement of responsibility]": "c"}),
    (_PLAIN_NOTES, {"note": _ALL}),
    *((tag, {f"note[type={type}]": _ALL}) for tag, type in _NOTES.items()),
    ("856", {"note[type=electronic location]": "address +"}),
    ("255", {"subject/cartographics": {"scale": "a", "projection": "b", "coordinates": "c"}}),
    ("043", {"subject": {
        "geographicCode[authority=marcgac]": "a +", "geographicCode[authority=iso3166]": "c +",
    }}),
    *((f"6{end}", {_SUBJECT: {**name, "titleInfo": _WORK, **_SUBDIVISIONS}}) for end, name in _NAMES.items()),
    ("630", {_SUBJECT: {"titleInfo": _UNIFORM, **_SUBDIVISIONS}}),
    ("647", {_SUBJECT: {"name/namePart": "a c d g", **_SUBDIVISIONS}}),
    ("648", {_SUBJECT: {**_SUBDIVISIONS, "temporal": "a y +"}}),
    ("650", {_SUBJECT: {**_SUBDIVISIONS, "topic": "heading x +"}}),
    ("651", {_SUBJECT: {**_SUBDIVISIONS, "geographic": "heading z +"}}),
    ("653?ind2=1", {"subject/name[type=personal]/namePart": "a +"}),
    ("653?ind2=2", {"subject/name[type=corporate]/namePart": "a +"}),
    ("653?ind2=3", {"subject/name[type=conference]/namePart": "a +"}),
    ("653?ind2=4", {"subject/temporal": "a +"}),
    ("653?ind2=5", {"subject/geographic": "a +"}),
    ("653?ind2=6", {"subject/genre": "a +"}),
    ("653?!ind2=123456", {"subject/topic": "a +"}),
    ("656", {"subject[authority=$2]/occupation": "a"}),
    ("662 752", {"subject/hierarchicalGeographic": {
        "country": "a +", "state": "b", "county": "c +", "city": "d", "citySection": "f +", "region": "g +",
    }}),
    ("751", {"subject": {"geographic": "a g +"}}),
    ("050", {"classification[authority=lcc]": "class +"}),
    ("060", {"classification[authority=nlm]": "class +"}),
    ("080", {"classification[authority=udc]": "a b x"}),
    ("082", {"classification[authority=ddc][edition=$2]": "class +"}),
    ("084", {"classification[authority=$2]": "class +"}),
    ("086", {"classification[authority=@government]": "a"}),
    ("440 490", {_SERIES: {
        "titleInfo": {"title": "a +", "partNumber": "n v +", "partName": "p +"}, "identifier[type=issn]": "x",
    }}),
    *((f"8{end}", {"relatedItem[type=series]": {**name, **_VOLUME}}) for end, name in _NAMES.items()),
    ("830", {_SERIES: {"titleInfo": {**_UNIFORM, "partNumber": "n v +"}, "identifier[type=issn]": "x"}}),
    ("510", {"relatedItem[type=isReferencedBy]": {
        "titleInfo/title": "a", "part/text": "b c", "identifier[type=issn]": "x",
    }}),
    ("534", {"relatedItem[type=original][displayLabel=$p]": {
        "titleInfo/title": "t", "name/namePart": "a", "originInfo": {"edition": "b", "publisher": "c"},
        "physicalDescription/extent": "e", "note": "n +", "identifier[type=issn]": "x +",
        "identifier[type=isbn]": "z +",
    }}),
    *(
        (f"7{end}?t", {"relatedItem[type=@analytic][displayLabel=$i]": {**name, **_VOLUME}})
        for end, name in _NAMES.items()
    ),
    ("730?ind2=2", {"relatedItem[type=constituent]/titleInfo": _UNIFORM}),
    ("740?ind2=2", {"relatedItem[type=constituent]/titleInfo": _TITLE}),
    ("773", {"relatedItem[type=host][displayLabel=$i]": _HOST}),
    *((tags, {f"relatedItem[type={type}][displayLabel=$i]": _LINK}) for tags, type in _LINKS.items()),
    ("020", _number("isbn")),
    ("022", {**_number("issn", "a", "y z"), **_number("issn-l", "l", "m")}),
    ("010", _number("lccn")),
    ("024", _number("@number")),
    ("028", {"identifier[type=@publisher_number]": "a b"}),
    ("035", {"identifier[type=oclc]": "oclc", "identifier[type=local]": "a"}),
    ("037", {"identifier[type=stock number][displayLabel=$c]": "a b"}),
    ("856", {"identifier[type=hdl]": "handle +"}),
    ("852", {"location": {"physicalLocation": "a b c e", "shelfLocator": "h i j k l m t"}}),
    ("856?!ind2=2", {"location/url[displayLabel=$label][note=$z]": "u +"}),
    ("856?ind2=2", {"relatedItem/location/url[displayLabel=$label][note=$z]": "u +"}),
    ("506", {"accessCondition[type=restriction on access]": "3 a b c d e f"}),
    ("540", {"accessCondition[type=use and reproduction]": "3 a b c d f"}),
    ("040", {"recordInfo": {
        "recordContentSource[authority=marcorg]": "a",
        f"languageOfCataloging/{_LANGUAGE}": "b",
        "descriptionStandard": "rules",
    }}),
)  # fmt: skip
