"""DKABM's names for kinds of material, languages and roles."""

import re
from functools import lru_cache

from dansru.indexes.text.material import material_codes, material_names
from dansru.marc.record import Format, Record

# The first row whose search codes (ma) a record all has gives its type.
# Codes in capitals come from 038 and 300 *e.
_TYPES = (
    ("anm", "Anmeldelse"), ("sm", "Sammensat materiale"), ("br", "Punktskrift"),
    ("ai", "Avisartikel"), ("ap", "Tidsskriftsartikel"), ("an te", "Artikel"),
    ("ms", "Serie"), ("av xe", "Avis (net)"), ("av", "Avis"),
    ("ts xe", "Tidsskrift (net)"), ("ts", "Tidsskrift"),
    ("åp", "Årbog"), ("pe xe", "Periodikum (net)"), ("pe", "Periodikum"),
    ("TE te", "Tegneserie"), ("te eb", "Ebog"), ("te xe mo", "Ebog"), ("te xe", "Netdokument"),
    ("BI te", "Billedbog"), ("mu", "Node"), ("lm xc", "Cd (musik)"), ("lm xe", "Musik (net)"),
    ("ly xc MP3", "Lydbog (cd-mp3)"), ("ly xc", "Lydbog (cd)"),
    ("ly xh", "Lydbog (bånd)"), ("ly xe", "Lydbog (net)"),
    ("fi BLU-RAY", "Blu-ray"), ("fi xe", "Film (net)"),
)  # fmt: skip
_CODES = [(frozenset(codes.split()), name) for codes, name in _TYPES]
_CONSOLE = re.compile(r"(?i)playstation \d|xbox(?: 360| one)?|wii(?: u)?|nintendo \w+")

LANGUAGES = dict(
    re.findall(
        r"(\w+)=(\S+)",
        """
    ara=Arabisk chi=Kinesisk cze=Tjekkisk dan=Dansk dut=Hollandsk eng=Engelsk fao=Færøsk fin=Finsk fre=Fransk
    ger=Tysk gre=Græsk heb=Hebraisk hun=Ungarsk ice=Islandsk ita=Italiensk jpn=Japansk kal=Grønlandsk
    kor=Koreansk lat=Latin nor=Norsk per=Persisk pol=Polsk por=Portugisisk rus=Russisk spa=Spansk swe=Svensk
    tur=Tyrkisk
""",
    )
)
# The role codes that are types in DKABM's schema.
ROLES = frozenset(
    re.findall(
        r"\w+",
        """
    act aft anm ant arr art aud aui aus aut ccp chr cli cll cmm cmp cnd cng com cre ctb ctg dkani dkbea dkdes
    dkfig dkfvl dkind dkmdt dkmed dkmon dkops dkref dktek dnc drm drt dte edt ill inv itr ive ivr lbt ltg lyr
    mus nrt orm oth pht prf prg pro rce res rev scl sng stl trl wdc
""",
    )
)


def material_type(record: Record) -> str:
    return (
        _type(record) if record.format is Format.DANMARC2 else _by_leader(record.format, record.leader[6:8])
    )


@lru_cache(1000)
def _by_leader(format: Format, kind: str) -> str:
    return _type(Record(format, " " * 6 + kind, []))


def _type(record: Record) -> str:
    codes = material_codes(record)
    details = record.value("300", "e") if record.format is Format.DANMARC2 else ""
    if "el" in codes and (console := _CONSOLE.search(details)):
        return console[0].capitalize()
    marks = {record.value("038", "a").upper(), *re.findall("MP3|BLU-RAY", details.upper())}
    found = codes | marks
    named = next((name for wanted, name in _CODES if wanted <= found), "")
    return named or "".join(material_names(record, codes)[:1]).capitalize()
