"""The MODS terms for the codes of MARC 21's leader, 007 and 008."""

import re
from collections.abc import Iterator

from dansru.marc.record import Record

_Values = Iterator[tuple[str, str]]  # a path as in `field_table.py`, and its text


def _terms(text: str) -> dict[str, str]:
    """`ab=x, c=y` gives x for a and for b. An underscore is a blank."""
    pairs = (pair.strip().split("=") for pair in text.split(",") if pair)
    return {code.replace("_", " "): term for codes, term in pairs for code in codes}


_RESOURCES = {"m": "software, multimedia"} | _terms(
    """at=text, cd=notated music, ef=cartographic, g=moving image, i=sound recording-nonmusical,
    j=sound recording-musical, k=still image, op=mixed material, r=three dimensional object"""
)
# Leader/06 decides what 008/18-34 mean. A text that is a continuing resource is a serial.
_MATERIALS = _terms("at=book, cd=score, ij=sound, ef=map, gkor=visual, m=file, p=mixed")
_ISSUANCE = _terms("acdm=monographic, bis=continuing")

_CONTENTS = _terms(
    """a=abstract or summary, b=bibliography, c=catalog, d=dictionary, e=encyclopedia, f=handbook,
    g=legal article, i=index, j=patent, k=discography, l=legislation, m=thesis, n=survey of literature,
    o=review, p=programmed text, q=filmography, r=directory, s=statistics, t=technical report,
    u=standard or specification, v=legal case and case notes, w=law report or digest, y=yearbook, z=treaty,
    2=offprint, 5=calendar, 6=comic or graphic novel"""
)
_LITERARY_FORMS = _terms(
    "1=fiction, d=drama, e=essay, f=novel, i=letter, j=short story, p=poetry, s=speech"
) | {"h": "humor, satire"}
_SERIALS = _terms("d=database, l=loose-leaf, m=series, n=newspaper, p=periodical, w=web site")
_MAPS = _terms("abc=map, d=globe, e=atlas")
_SPOKEN = _terms(
    """a=autobiography, b=biography, c=conference publication, d=drama, e=essay, f=fiction, g=reporting,
    h=history, i=instruction, j=language instruction, l=speech, m=memoir, o=folktale, p=poetry, r=rehearsal,
    s=sound, t=interview"""
)
_VISUALS = _terms(
    """a=art original, b=kit, c=art reproduction, d=diorama, f=filmstrip, g=game, i=picture, k=graphic,
    l=technical drawing, m=motion picture, n=chart, o=flash card, p=microscope slide, q=model, r=realia,
    s=slide, t=transparency, v=videorecording, w=toy"""
)
_FILES = _terms("a=numeric data, e=database, f=font, g=game")
_FORMS = _terms("a=microfilm, b=microfiche, d=large print, f=braille, oqs=electronic")
_AUDIENCES = _terms("a=preschool, bcj=juvenile, d=adolescent, e=adult, f=specialized, g=general")
_FREQUENCIES = _terms(
    """a=Annual, b=Bimonthly, c=Semiweekly, d=Daily, e=Biweekly, f=Semiannual, g=Biennial, h=Triennial,
    i=Three times a week, j=Three times a month, k=Continuously updated, m=Monthly, q=Quarterly,
    s=Semimonthly, t=Three times a year, w=Weekly"""
)
_GENRE, _FORM = "genre[authority=marcgt]", "physicalDescription/form[authority=marcform]"
# Materials, the first and last position of 008, the element, and the terms.
_FIXED = (
    ("book serial", 24, 27, _GENRE, _CONTENTS),
    ("book serial map visual file", 28, 28, _GENRE, _terms("acfilmosz=government publication")),
    ("book serial", 29, 29, _GENRE, _terms("1=conference publication")),
    ("book", 30, 30, _GENRE, _terms("1=festschrift")),
    ("book", 33, 33, _GENRE, _LITERARY_FORMS),
    ("book", 34, 34, _GENRE, _terms("a=autobiography, bcd=biography")),
    ("serial", 21, 21, _GENRE, _SERIALS),
    ("map", 25, 25, _GENRE, _MAPS),
    ("sound", 30, 31, _GENRE, _SPOKEN),
    ("visual", 33, 33, _GENRE, _VISUALS),
    ("file", 26, 26, _GENRE, _FILES),
    ("book serial score", 23, 23, _FORM, _FORMS | _terms("_r=print")),
    ("sound file mixed", 23, 23, _FORM, _FORMS),
    ("map visual", 29, 29, _FORM, _FORMS),
    ("book score sound visual file", 22, 22, "targetAudience[authority=marctarget]", _AUDIENCES),
    ("serial", 18, 18, "originInfo/frequency[authority=marcfrequency]", _FREQUENCIES),
)

# 007/00: the category of material, and its specific kinds by 007/01.
_CARRIERS = {
    code: (category, _terms(kinds))
    for code, category, kinds in (
        ("a", "map", """d=atlas, g=diagram, j=map, k=profile, q=model, r=remote-sensing image, s=section,
            y=view"""),
        ("c", "electronic resource", """a=tape cartridge, b=chip cartridge, c=computer optical disc cartridge,
            f=tape cassette, h=tape reel, j=magnetic disk, m=magneto-optical disc, o=optical disc,
            r=remote"""),
        ("d", "globe", """a=celestial globe, b=planetary or lunar globe, c=terrestrial globe,
            e=earth moon globe"""),
        ("f", "tactile material", "a=moon, b=braille, c=combination"),
        ("g", "projected graphic", """c=filmstrip cartridge, d=filmslip, o=filmstrip roll, s=slide,
            t=transparency"""),
        ("h", "microform", """a=aperture card, b=microfilm cartridge, c=microfilm cassette, d=microfilm reel,
            e=microfiche, f=microfiche cassette, g=microopaque"""),
        ("k", "nonprojected graphic", """c=collage, d=drawing, e=painting, f=photomechanical print,
            g=photonegative, h=photoprint, i=picture, j=print, l=technical drawing, n=chart, o=flash card"""),
        ("m", "motion picture", "c=film cartridge, f=film cassette, r=film reel"),
        ("o", "kit", ""),
        ("q", "notated music", ""),
        ("r", "remote-sensing image", ""),
        ("s", "sound recording", """d=sound disc, e=cylinder, g=sound cartridge, i=sound-track film, q=roll,
            s=sound cassette, t=sound-tape reel, w=wire recording"""),
        ("t", "text", "a=regular print, b=large print, c=braille, d=text in looseleaf binder"),
        ("v", "videorecording", "c=videocartridge, d=videodisc, f=videocassette, r=videoreel"),
    )
}  # fmt: skip

_ISSUED = "originInfo/dateIssued[encoding=marc]"
# By 008/06, the elements of the two dates. Under any other code the first is the date of issue.
_DATES = {
    **dict.fromkeys("cdikmu", (f"{_ISSUED}[point=start]", f"{_ISSUED}[point=end]")),
    "q": (f"{_ISSUED}[point=start][qualifier=questionable]", f"{_ISSUED}[point=end][qualifier=questionable]"),
    "t": (_ISSUED, "originInfo/copyrightDate[encoding=marc]"),
}


def coded_values(record: Record) -> _Values:
    kind, level, fixed = record.leader[6:7], record.leader[7:8], record.control("008")
    if kind in _RESOURCES:
        marks = "[collection=yes]" * (level == "c") + "[manuscript=yes]" * (kind in "dft")
        yield f"typeOfResource{marks}", _RESOURCES[kind]
    yield from _origin(fixed)
    if level in _ISSUANCE:
        yield "originInfo/issuance", _ISSUANCE[level]
    if re.fullmatch("[a-z]{3}", fixed[35:38]):
        yield "language/languageTerm[type=code][authority=iso639-2b]", fixed[35:38]
    material = "serial" if kind == "a" and _ISSUANCE.get(level) == "continuing" else _MATERIALS.get(kind)
    for materials, first, last, path, terms in _FIXED:
        if material in materials.split():
            yield from ((path, terms[code]) for code in fixed[first : last + 1] if code in terms)
    for field in record.tagged("007"):
        if field.data[:1] in _CARRIERS:
            category, kinds = _CARRIERS[field.data[0]]
            yield "physicalDescription/form[authority=marccategory]", category
            if field.data[1:2] in kinds:
                yield "physicalDescription/form[authority=marcsmd]", kinds[field.data[1]]
    if record.leader[18:19] == "a":
        yield "recordInfo/descriptionStandard", "aacr"
    if re.match("(?!0{6})[0-9]{6}", fixed):
        yield "recordInfo/recordCreationDate[encoding=marc]", fixed[:6]
    if changed := record.control("005").strip():
        yield "recordInfo/recordChangeDate[encoding=iso8601]", changed


def _origin(fixed: str) -> _Values:
    if re.fullmatch("[a-z]{2,3}", country := fixed[15:18].strip()):
        yield "originInfo/place/placeTerm[type=code][authority=marccountry]", country
    for path, year in zip(_DATES.get(fixed[6:7], (_ISSUED,)), (fixed[7:11], fixed[11:15]), strict=False):
        if re.fullmatch("[0-9][0-9u]{3}", year):
            yield path, year
