"""Kinds of material: the Danish two-letter search codes (ma), and their names (lma)."""

from functools import lru_cache

from dansru.marc.record import Format, Record


def _pairs(text: str) -> dict[str, str]:
    return {key: value.replace("_", " ") for key, _, value in (pair.partition("=") for pair in text.split())}


GENERAL_MATERIALS = _pairs("a=te b=hå c=mu d=mu e=km f=km g=bi m=fi n=fi p=br r=ly s=lm t=el u=tm v=sm")
_DANMARC2 = {
    ("009", "a"): GENERAL_MATERIALS,
    ("009", "b"): GENERAL_MATERIALS,
    ("008", "t"): _pairs("m=mo s=sæ p=pe a=an h=hj"),
    ("008", "h"): _pairs("m=ms n=av p=ts z=åp ?=up d=pb"),
    ("008", "j"): _pairs("d=dr e=ea f=ro i=bx j=no p=di m=ig"),
    ("008", "d"): _pairs(
        "a=bl b=ka c=rg d=rf e=ob f=ec g=vv h=bj i=sa j=pg k=pt l=sd m=dp n=lo o=ta p=tr q=ex r=tt s=am t=tn "
        "u=ug w=rw z=bv å=så"
    ),
    ("008", "f"): {"1": "kf"},
    ("008", "g"): {"1": "fe"},
    ("008", "m"): {"1": "ss"},
    ("008", "w"): {"1": "eb"},
    ("008", "n"): _pairs("a=ou b=od c=oi"),
    ("008", "o"): _pairs("b=bø s=bs"),
    ("008", "r"): _pairs("an=ai ap=ap"),
    ("005", "h"): _pairs(
        "a=lv b=lw c=lu d=lh e=ll f=lt g=lr h=ls i=lø j=la k=ld l=lj m=li n=lp o=lq p=læ q=lå r=le s=lg t=lf "
        "u=lz v=lx w=lc x=ln y=mm"
    ),
    ("005", "i"): _pairs("a=pa b=ps c=pl d=pk e=pp g=px h=ph i=pd j=pc k=pr l=pu o=po"),
    ("005", "j"): _pairs("a=st b=sv c=so"),
    ("005", "k"): {"e": "tl"},
    ("005", "z"): _pairs("p=lb q=lk"),
}
_UNCHANGED = {("009", "g"), ("009", "h"), ("008", "q"), ("014", "x")}
_LEADER_06 = {
    Format.MARC21: _pairs("a=te t=hå c=mu d=mu e=km f=km g=fi i=ly j=lm k=bi m=el o=sm p=sm r=tm"),
    Format.UNIMARC: _pairs("a=te b=hå c=mu d=mu e=km f=km g=fi i=ly j=lm k=bi l=el m=sm r=tm"),
}
_LEADER_07 = _pairs("m=mo c=sæ s=pe i=pe a=an b=an")

# Z39.50's formats of material, which are MARC 21's: the codes that each has one of, and those that it has
# none of. A single letter is one of the leader's own. A serial's parts count as serials, as leader/07 b does.
Z3950_FORMATS = {
    "bks": ("te hå br", "pe ai ap b+an"),
    "ser": ("pe ai ap b+an", ""),  # + joins codes that must go together
    "map": ("km", ""),
    "mus": ("mu", "g+fi"),  # in MARC 21's 007, mu is a film
    "rec": ("ly lm", ""),
    "vis": ("fi bi tm o+sm", ""),
    "com": ("el", ""),
    "mix": ("sm", "o"),
}

# The most telling name comes first.
NAMES = _pairs(
    """
    anm=anmeldelse ai=avisartikel ap=tidsskriftartikel av=avis ts=tidsskrift åp=årbog ms=serie eb=ebog
    bå=bog mu=node km=kort br=punktskrift xc=cd xd=dvd th=dvd xh=kassettelydbånd xk=grammofonplade
    nh=video tb=cd-rom to=dvd-rom tk=diskette xa=mikroform ia=mikroform ic=mikroform if=mikroform
    ih=mikroform ik=mikroform ip=mikroform is=mikroform it=mikroform xb=dias xg=mini_disc xi=dcc-bånd
    xj=spolelydbånd xl=fastplade xn=lydspor mj=filmspole kb=billedbånd kt=transparent tg=cd-i ti=foto-cd
    ga=akvarel gb=billedtæppe gg=grafisk_blad gk=originalkunst gm=maleri gp=plakat gr=kunstreproduktion
    gt=tegning ha=arkitekturtegning hb=billedkort hd=ordkort hf=foto hg=flonellograf hl=flipover
    ho=postkort hp=planche hr=fotoreproduktion ht=teknisk_tegning hy=symbolkort ua=måleapparat
    ub=laborativt_materiale ud=teaterdukke ue=emnekasse ui=materiale_til_indlæringsapparat ul=spil
    us=udstillingsmontage ut=legetøj uu=puslespil uv=øvelsesmodel wt=teateropførelse wu=udstilling
    an=artikel pe=periodikum xe=netdokument xy=uspecificeret_medie ss=stor_skrift ly=lydoptagelse
    lm=musikoptagelse fi=film hå=håndskrift bi=billede
    """
)
NOTATION_CODES = _pairs("a=nd b=bc c=so d=bc e=tl f=bg g=ak h=ak i=sd j=tu k=ne l=me m=gr z=nx")
NOTATION_NAMES = _pairs(
    """
    a=noder b=becifring c=solmisation d=tekst_med_becifring e=tal f=bogstaver g=akkorddiagrammer
    h=akkorddiagrammer i=spillediagrammer j=tabulatur k=neumer l=mensuralnotation
    m=grafisk/optisk_notation z=andre_notationsformer
    """
)
MUSIC_SHELVING = _pairs(
    """
    mir=middelalder/renæssance avg=avantgarde ork=orkestermusik kam=kammermusik eti=et_instrument
    vok=vokalmusik opr=operaer otm=operetter/musicals blu=blues jaz=jazz bef=rock sam=samlinger
    new=new_age fol=folkemusik und=underholdning dau=dansk_underholdning jul=julemusik fil=filmmusik
    tes=testplader mmo=music_minus_one hib=historier._børn mub=musik._børn
    """
)
_ANTHOLOGIES = _pairs(
    "mia=mir ava=avg ora=ork kaa=kam eta=eti voa=vok opa=opr ota=otm bla=blu jaa=jaz bea=bef"
)
MUSIC_SHELVING |= {code: f"{MUSIC_SHELVING[of]}. antologier" for code, of in _ANTHOLOGIES.items()}


def codes_and_names(record: Record) -> tuple[list[str], list[str]]:
    if record.format is not Format.DANMARC2:
        return _by_leader(record.format, record.leader[6:8])
    codes = material_codes(record)
    return sorted(codes), material_names(record, codes)


@lru_cache(1000)
def _by_leader(format: Format, kind: str) -> tuple[list[str], list[str]]:
    record = Record(format, " " * 6 + kind, [])
    codes = material_codes(record)
    return sorted(codes), material_names(record, codes)


def material_codes(record: Record) -> set[str]:
    if record.format is not Format.DANMARC2:
        codes = {
            _LEADER_06[record.format].get(record.leader[6:7], ""),
            _LEADER_07.get(record.leader[7:8], ""),
        }
        return (codes | {"bå"} if codes == {"te", "mo"} else codes) - {""}
    codes = set()
    for field in record.tagged("005", "008", "009", "014"):
        for code, value in field.subfields:
            value = value.strip().lower()
            if (field.tag, code) in _UNCHANGED:
                codes.add("tk" if value == "xf" else value)
            else:
                codes.add(_DANMARC2.get((field.tag, code), {}).get(value, ""))
    if codes & {"mo", "sæ"} and {"te", "xx"} <= codes:
        codes.add("bå")
    if "pe" in codes:
        codes |= {
            "pø" if record.value("008", "u") == "c" else "",
            "pf" if record.value("004", "a") == "e" else "",
        }
    if "lm" in codes:
        codes |= {made for carrier, made in (("xc", "sc"), ("xh", "sb"), ("xk", "sg")) if carrier in codes}
    return codes - {""}


def material_names(record: Record, codes: set[str]) -> list[str]:
    """Paper is often left unsaid, so a text with no carrier is a book too."""
    if {"te", "mo"} <= codes and record.format is Format.DANMARC2 and not record.value("009", "g"):
        codes = codes | {"bå"}
    names = [NAMES[code] for code in sorted(codes & NAMES.keys(), key=_ORDER.__getitem__)]
    shelf = (
        {"te": ["tegneserie"], "bi": ["billedbog"]}.get(record.value("038", "a"), []) if "te" in codes else []
    )
    return list(dict.fromkeys(shelf + names))


_ORDER = {code: place for place, code in enumerate(NAMES)}
