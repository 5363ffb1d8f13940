"""Catalogues with copies. Each word of SECRETS stands only where the public may not see it."""

from dansru.marc.record import Format
from tests.store.building import danish, marc

SECRETS = {
    "staff note": "zzfine",
    "price": "77129",
    "suppressed record": "zzsuppressed",
    "its copy": "zzitscopy",
    "suppressed item": "zzshadowed",
    "staff note of a holdings record": "zzmould",
    "holdings record of a suppressed record": "zzitsplace",
    "suppressed holdings record": "zzvault",
}
MANY = 1000  # copies, which ISO 2709 cannot hold
ACCOUNT = ("ann", "word")
SETTINGS = """
identity_fields = { koha = "999:c" }  # two titles of the real export have the same 001

[holdings.default]
libraries = { CPL = "Centerville", MPL = "Søby" }
locations = { GEN = "Stacks" }

[[index]]
name = "local.staff"
marc21 = "952:xgpo 945:ia 852:x"
"""


def koha(number, title, *items, more=()):
    copies = (f"952 $00$10$yBK{item}" for item in items)
    return marc(number, f"245 00$a{title}", *more, *copies, f"999 $c{number}$d{number}")


BOOKS = [
    koha(
        1,
        "Owls på øen",
        "$70$aCPL$bCPL$cGEN$oQL696$p39001$q2027-01-05$xOwes a zzfine$g77129",
        "$70$aMPL$bMPL$cGEN$oQL696$p39002$z<b>Worn</b>",
        more=["020 $a9780306406157"],
    ),
    koha(2, "Owls for reference", "$71$aCPL$bCPL$cREF$oQL697$p39003"),
    koha(3, "Owls on loan", "$70$aCPL$bCPL$oQL698$p39004$q2027-02-01"),
    koha(
        4,
        "Owls zzsuppressed",
        "$70$azzitscopy$bzzitscopy$czzitscopy$ozzitscopy$pzzitscopy",
        more=["100 1 $azzsuppressed", "650  0$azzsuppressed", "942 $n1"],
    ),
    marc(
        5,
        "245 00$aOwls from Sierra",
        "945 $aQL699$i39005$lmain$s-$o-$y.i1",
        "945 $azzshadowed$izzshadowed$lzzshadowed$s-$on$y.i2",
    ),
    marc(6, "245 00$aOwls quarterly"),
    marc("h6", "004 6", "852 0 $bCPL$cGEN$hPer 1$xzzmould", "866 41$av.1-20$xzzmould", type="y"),
    marc("h7", "004 6", "852 0 $bzzvault$hzzvault", "999 ff$t1", type="y"),
    marc("h4", "004 4", "852 0 $bzzitsplace", type="x"),
    marc(7, "245 00$aOwls with no copies"),
]
DATABASES = {
    "default": BOOKS,
    "edited": BOOKS[:1],
    "plain": BOOKS[-1:],
    "danish": [danish("12345678 *b 870970", "096 00 *z 710100 *f Børn *a sk *r a", "245 00 *a Ællingen")],
    "french": [marc("u1", "200 1 $aÉté", "995 $bBU$cBU$f555$kR 1$o0", format=Format.UNIMARC)],
    "large": [koha(1, "Owls", *(f"$70$aCPL$bCPL$oQ {n % 50}$p{n}$z{'Worn ' * 15}" for n in range(MANY)))],
}
