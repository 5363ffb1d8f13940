"""OPAC and ISO 20775 records, read as interlibrary loan clients read them."""

from lxml import etree

from dansru.marc.holdings import Holding, Item, Status
from dansru.schemas.isohold import isohold
from dansru.schemas.opac import opac_holdings, opac_xml
from tests.shared import needs_shared, schema

LOADED = "2024-05-01T03:00:00Z"
MARCXML = b'<record xmlns="http://www.loc.gov/MARC21/slim"><leader>00000nam a2200000 a 4500</leader></record>'


def holding(*items, institution="DK-710100", library="Main", **more):
    return Holding(institution, library[0], library, "S", "Stacks", "Q <1>", items=list(items), **more)


def item(barcode, status, **more):
    return Item(
        barcode, status, **{"location": "S", "location_name": "Stacks", "call_number": "Q <1>"} | more
    )


IN = item("1", Status.AVAILABLE, policy="Book", note="Worn & \x07torn")
OUT = item("2", Status.UNAVAILABLE, due="2024-06-01")
OTHERS = [
    item("3", Status.REFERENCE, location="R", location_name="Desk"),
    item("", Status.UNKNOWN, due="soon"),
]


@needs_shared
def test_opac_xml_is_valid():
    full = holding(
        IN, OUT, *OTHERS, item("5", Status.AVAILABLE, volume="v.1"), note="Ask", statements=["v.1-"]
    )
    for holdings in ([], [Holding()], [full, holding(item("6", Status.UNKNOWN, copy="2"))]):
        xml = opac_xml(b'<?xml version="1.0"?>' + MARCXML, holdings, LOADED)
        schema("opac/opacxml.xsd").assertValid(etree.fromstring(xml))


def test_reshare_finds_just_the_copy_that_is_in():
    xml = opac_xml(MARCXML, [holding(IN, OUT, *OTHERS)], LOADED)
    [record] = etree.fromstring(b'<recordData xmlns="urn:x">%b</recordData>' % xml)
    assert record.find("bibliographicRecord/{http://www.loc.gov/MARC21/slim}record") is not None
    [found] = record.xpath("holdings/holding[localLocation]/circulations/circulation[availableNow/@value=1]")
    paths = (
        "itemId availableThru ../../localLocation ../../shelvingLocation ../../callNumber ../../dateOfReport"
    )
    texts = [found.xpath(f"string({path})") for path in paths.split()]
    assert texts == ["1", "Book", "Main", "Stacks", "Q <1>", LOADED]


def test_opac_values():
    [data] = opac_holdings([holding(OUT, *OTHERS, statements=["v.1", "v.3"])], LOADED)
    assert (data["nucCode"], data["enumAndChron"]) == ("DK-710100", "v.1; v.3")
    out, reference, unknown = data["circulationData"]
    assert out == {
        "availableNow": False,
        "availabilityDate": "2024-06-01",
        "restrictions": "Not available",
        "itemId": "2",
        "renewable": False,
        "onHold": False,
    }
    assert (reference["restrictions"], reference["temporaryLocation"]) == ("Not for loan", "Desk")
    assert unknown["availableNow"] is False


def summaries(*holdings):
    root = etree.fromstring(isohold("a&b", holdings, LOADED))
    assert root.findtext("resource/resourceIdentifier/value") == "a&b"
    names = ("institutionIdentifier/value", ".//copiesCount", ".//availableCount", ".//earliestDispatchDate")
    return [tuple(map(each.findtext, names)) for each in root.findall("holding")]


def test_dbc_sees_an_institution_s_copies_together():
    assert summaries(holding(OUT), holding(IN, library="Branch")) == [("DK-710100", "2", "1", LOADED)]
    assert summaries(holding(OUT, *OTHERS), holding(institution="X")) == [
        ("DK-710100", "3", None, "2024-06-01T00:00:00"),  # one of its copies may be in
        ("X", "1", None, None),
    ]
    assert summaries(holding(OUT)) == [("DK-710100", "1", "0", "2024-06-01T00:00:00")]
    assert summaries() == [("", "0", "0", None)]


def test_volumes_are_components():
    volumes = [item("", status, volume=f"v.{number}") for number, status in enumerate(Status)]
    root = etree.fromstring(isohold("7", [holding(*volumes, statements=["v.0-3"])], LOADED))
    [each] = root.xpath("holding/holdingStructured/set")
    assert each.findtext("enumerationAndChronology/text") == "v.0-3"
    assert each.xpath("component/enumerationAndChronology/text/text()") == ["v.0", "v.1", "v.2", "v.3"]
    assert each.xpath("component//availabilityStatus/text()") == ["1", "2", "2", "0"]
    assert len(set(each.xpath("component/pieceIdentifier/value/text()"))) == 4
    assert all(LOADED in component.findtext("note") for component in each.findall("component"))


def test_five_thousand_items():
    holdings = [holding(*(item(str(number), Status.AVAILABLE) for number in range(5000)))]
    assert len(etree.fromstring(opac_xml(MARCXML, holdings, LOADED)).findall(".//circulation")) == 5000
    assert summaries(*holdings) == [("DK-710100", "5000", "5000", LOADED)]
