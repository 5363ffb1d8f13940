"""The pages for people, in headless Chromium."""

import shutil
import subprocess
from contextlib import closing
from importlib.resources import files

import pytest
from playwright.sync_api import expect, sync_playwright

from dansru.app.service.logins import hashed
from dansru.app.web.typed import as_cql
from dansru.marc.reader import read
from dansru.store import Store
from dansru.store.accounts import Account
from tests.app.running import serving
from tests.store.building import danish, load

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
MARKUP = '<img src=x onerror=alert(1)><script>alert(2)</script> "&amp; x'
FAMILY = [
    *(
        danish(n, f"008 00 *a {1950 + n} *l {'dan' if n % 3 else 'eng'}", f"245 00 *a Fjord nummer {n:02}")
        for n in range(45)
    ),
    danish("head", "100 00 *a Blixen *h Karen", "245 00 *a Sagaen", "666 00 *f sejlads"),
    *(danish(f"v{n}", "014 00 *a head", f"245 00 *g Bind {n}") for n in (10, 2)),
    danish("bad", f"245 00 *a Markup {MARKUP}", "856 00 *u javascript:alert(3) *u https://example.org/a"),
]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with closing(Store(tmp_path_factory.mktemp("web") / "store.db", create=True)) as store:
        load(store, FAMILY, "default")
        load(store, FAMILY, "private")
        load(store, [found.record for found in read(str(files("dansru.app") / "demo/catalogue.lin"))], "demo")
        with store.changing_access("private") as access:
            access.closed, access.accounts["ann"] = True, Account("ann", hashed("word"), False)
    with serving("serve", "--store", store.location) as server:
        yield server
        assert "Traceback" not in server.log.read_text()


@pytest.fixture(scope="module")
def browser():
    if not CHROMIUM:
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=["--disable-gpu"])


@pytest.fixture(scope="module")
def tabs(site, browser):
    """Lends a tab with these options. Tests share them, as a new one costs more than most tests."""
    opened, troubles = {}, []

    def tab(number, **options):
        if (key := (number, repr(options))) not in opened:
            context = browser.new_context(base_url=site.address, **{"locale": "en-GB"} | options)
            page = opened[key] = context.new_page()
            page.on("dialog", troubles.append)
            page.on("pageerror", troubles.append)
            page.on("console", lambda message: "Policy" in message.text and troubles.append(message.text))
            page.on(
                "request",
                lambda request: request.url.startswith(site.address) or troubles.append(request.url),
            )
        return opened[key]

    return tab, troubles


@pytest.fixture
def visit(tabs):
    """Opens a page. No page may raise a dialog, break its own policy or ask anything of another host."""
    tab, troubles = tabs
    troubles.clear()

    def visit(path="/", tab_number=0, **options):
        page = tab(tab_number, **options)
        page.goto(path)
        return page

    yield visit
    assert troubles == []


def search(page, text):
    page.get_by_role("combobox").first.fill(text)
    with page.expect_navigation():
        page.keyboard.press("Enter")


def titles(page):
    return page.locator(".hits a")


@pytest.mark.parametrize("scripts", [True, False])
def test_search_facet_sort_and_page(visit, scripts):
    page = visit() if scripts else visit(java_script_enabled=False)
    search(page, "nummer fjord")
    expect(page.locator("#count")).to_have_text("45")
    page.get_by_role("link", name="Danish").click()
    expect(page.locator("#count")).to_have_text("30")
    page.get_by_role("link", name="Newest").click()
    expect(titles(page).first).to_have_text("Fjord nummer 44")
    page.get_by_role("link", name="Next").click()
    expect(titles(page)).to_have_text([f"Fjord nummer {n:02}" for n in range(14, 0, -1) if n % 3])
    expect(titles(visit(page.url, tab_number=int(scripts)))).to_have_count(10)
    page.get_by_role("link", name="Remove: Danish").click()
    page.locator(".years a").first.click()
    expect(titles(page)).to_have_text(["Fjord nummer 01", "Fjord nummer 00"])


def test_a_record_links_to_its_volumes_head_and_subjects(visit):
    page = visit("/?record=head")
    expect(titles(page)).to_have_text(["Sagaen. Bind 2", "Sagaen. Bind 10"], use_inner_text=True)
    titles(page).first.click()
    expect(page.locator("dl")).to_contain_text("Karen Blixen")
    expect(page.locator(".marc")).to_contain_text("Bind 2")
    page.get_by_role("link", name="mods").click()
    expect(page.locator(".xml")).to_contain_text("<title>Sagaen</title>")
    page.locator("a[rel=up]").click()
    page.get_by_role("link", name="sejlads").click()
    expect(page.locator("#count")).to_have_text("3")


def test_browse_builder_and_index_list(visit):
    page = visit("/?view=indexes")
    expect(page.get_by_role("row").filter(has_text="lti").first).to_contain_text("245:")
    page.get_by_role("link", name="dc.title", exact=True).click()
    page.get_by_role("link", name="Next").click()
    expect(page.locator(".terms a").first).to_have_text("Fjord nummer 25")
    page.get_by_role("link", name="Previous").click()
    page.locator(".terms a").first.click()
    expect(titles(page)).to_have_text(["Fjord nummer 00"])
    page.get_by_role("link", name="Build a query").click()
    page.get_by_label("Words or value 1").fill("fjo*")
    page.get_by_label("Index 2").select_option("dc.date")
    page.get_by_label("Relation 2").select_option("<")
    page.get_by_label("Words or value 2").fill("1953")
    page.keyboard.press("Enter")
    expect(page.locator("#count")).to_have_text("3")


@pytest.mark.parametrize(
    ("query", "marked", "said"),
    [
        ("ti=fjord and (fo=a", "(", "no partner"),
        ('ti="fjord', '"fjord', "never closed"),
        ("ti=fjord and", "…", "ends too soon"),
        ("dc.date=soon", "soon", "a year"),
        ("forfatter=blixen", "forfatter", "The nearest is dc.creator"),
        ("fjord AND dc.titel=nummer", "dc.titel", "The nearest is dc.title"),
    ],
)
def test_a_mistake_is_pointed_out(visit, query, marked, said):
    page = visit()
    search(page, query)
    expect(page.locator("mark")).to_have_text(marked)
    expect(page.get_by_role("alert")).to_contain_text(said)


@pytest.mark.parametrize(
    ("query", "near"),
    [
        ("fjrod numer", "fjord nummer"),
        ("ti=sagean", "ti=sagaen"),
        ('ti="nummer fjord"', 'ti all "nummer fjord"'),
    ],
)
def test_near_spellings(visit, query, near):
    page = visit()
    search(page, query)
    expect(page.locator(".near a")).to_have_text([near])


def test_suggestions_while_typing(visit):
    page = visit()
    expect(page.get_by_role("combobox")).to_be_focused()  # autofocus may come after the load event
    page.keyboard.type("fjord and fo=bl")
    expect(page.locator("datalist option")).to_have_attribute("value", "fjord and fo=blixen")


def test_markup_stays_text(visit):
    page = visit()
    search(page, "markup")
    titles(page).click()
    expect(page.locator("h1")).to_have_text(f"Markup {MARKUP}")
    expect(page.locator("dl a")).to_have_text(["https://example.org/a"])
    for link in ("dc", "danmarcxchange", "Browse", "Build a query"):
        page.get_by_role("link", name=link, exact=True).click()
        page.wait_for_load_state()
        assert page.locator("main img, main script").count() == 0
    search(page, MARKUP)
    expect(page.get_by_role("combobox").first).to_have_value(MARKUP)
    assert page.locator("body img, body script").count() == 0


VIEWS = [
    "",
    "q=andersen&sort=title&page=2",
    "q=(a=",
    "record=",
    "browse=dc.subject",
    "view=indexes",
    "view=builder",
]


def test_every_view_fits_a_phone_and_its_curl_line_works(visit, site):
    for view in VIEWS:
        view += site.hits("andersen", "demo")[0] if view == "record=" else ""
        page = visit(f"/demo?{view}", viewport={"width": 360, "height": 700}, locale="da-DK")
        expect(page.get_by_role("button").first).to_have_text("Søg")
        assert page.evaluate("document.documentElement.scrollWidth") == 360, view
        command = page.locator("#curl").inner_text() + " --noproxy '*'"
        answer = subprocess.run(command, shell=True, capture_output=True, text=True).stdout
        assert ("Response xmlns" in answer, "<diagnostic" in answer) == (True, "(" in view), view
        if "andersen" in view:
            assert f"numberOfRecords>{page.locator('#count').inner_text()}<" in answer


def test_the_chosen_language_is_kept(visit):
    page = visit()
    page.get_by_role("link", name="Dansk").click()
    search(page, "fjord")
    titles(page).first.click()
    expect(page.locator("dt").first).to_have_text("År")


def test_a_closed_database_asks_for_its_login(visit, site):
    refused = site.http.get("/private?q=fjord", headers={"accept": "text/html"})
    assert (refused.status_code, "Basic" in refused.headers["www-authenticate"]) == (401, True)
    assert "Fjord" not in refused.text
    page = visit("/private?q=fjord", http_credentials={"username": "ann", "password": "word"})
    expect(page.locator("#count")).to_have_text("45")
    expect(visit("/absent").locator(".terms a")).to_have_text(["default", "demo"])


@pytest.mark.parametrize(
    ("accept", "path", "kind"),
    [
        ("text/html,*/*;q=0.8", "/", "html"),
        ("text/html", "/?query=a", "xml"),
        ("*/*", "/", "xml"),
        ("text/html", "/?wsdl", "xml"),
    ],
)
def test_who_gets_the_page(site, accept, path, kind):
    headers = site.http.get(path, headers={"accept": accept}).headers
    assert headers["content-type"].startswith(f"text/{kind}")
    assert ("default-src 'none'" in headers.get("content-security-policy", "")) == (kind == "html")


@pytest.mark.parametrize(
    "text",
    ["%00", "%FF%22", "%5C", "-1", "9" * 5000, "%C2%B2", "a%0D%0Ab", "*", "%5E", "a+and"],
    ids=range(10),
)
def test_odd_parameters_give_a_page(site, text):
    views = "q=~ q=fjord&page=~&sort=~ q=fjord&filter=~ record=~ record=1&schema=~ browse=~ view=~&lang=~"
    for view in [*views.split(), "browse=dc.date&from=~&step=~", "index=~&relation=~&term=~"]:
        response = site.http.get(
            "/?" + view.replace("~", text), headers={"accept": "text/html"}, follow_redirects=True
        )
        assert (response.status_code in (200, 404), "</html>" in response.text) == (True, True), view


@pytest.mark.parametrize(
    ("text", "is_cql"),
    [
        ("to be or not to be", False), ("Hamlet (film)", False), ("who?", False), ("h.c. andersen", False),
        ("owls or bats", True), ("ti=a", True), ('"a b" or c', True), ("dc.title all a", True),
        ("a b OR c", True),
    ],
)  # fmt: skip
def test_plain_words_or_cql(text, is_cql):
    assert (as_cql(text) == text) == is_cql


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ('"nummer 07" fjord', 1),
        ('"07 nummer" fjord', 0),
        ("fo=blixen og ti=bind", 2),
        ("sagaen ELLER markup", 4),
    ],
)
def test_what_people_type(site, text, count):
    assert site.search(as_cql(text)).count == count


def test_a_record_s_number_is_found_in_the_box(site):
    [identity] = site.search("cql.allRecords=1", "demo", maximumRecords=1).identities
    assert site.hits(as_cql(identity), "demo") == [identity]
