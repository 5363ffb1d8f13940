"""A Z-association: one connection's Init, Search, Present, Scan and Sort."""

from collections.abc import Callable
from importlib.metadata import version
from typing import Any, TypeVar

from dansru.app.service.http import typed_text
from dansru.app.service.logins import Credentials
from dansru.app.service.request_log import LogEntry
from dansru.app.service.service import Service
from dansru.app.z3950 import messages, queries
from dansru.app.z3950.held_sets import HeldSets, Space
from dansru.app.z3950.messages import OID, Value, bounded, external
from dansru.app.z3950.negotiation import Charset, is_set_to_marc8, negotiate
from dansru.app.z3950.retrieval import LARGEST_ANSWER, Retrieval
from dansru.cql.diagnostics import Diagnostic
from dansru.cql.printer import to_cql
from dansru.cql.rpn import BIB1, Bib1Diagnostic
from dansru.cql.tree import Query, SearchClause
from dansru.indexes.query.attributes import scan_clause
from dansru.store import Account, Database, Held, access_key

T = TypeVar("T")

_VERSIONS, _VERSION_3 = 0b1110_0000, 0b0010_0000
# Search, present, scan, sort, named sets and negotiation.
_OPTIONS = sum(1 << 23 - bit for bit in (0, 1, 7, 8, 14, 17))
_RELEASE = version("dansru").encode()
_LEAST_ANSWER, _LONG_QUERY = 1024, 4000
_FAILURE = 5  # presentStatus


def _credentials(kind: str | None, given: Any) -> Credentials | None:
    name = password = b""
    if kind == "open":
        name, _, password = given.partition(b"/")
    elif kind == "idPass":
        name, password = given.get("userId", b""), given.get("password", b"")
    return Credentials(typed_text(name), typed_text(password)) if name not in (b"", b"anonymous") else None


def _one_database(names: list[bytes]) -> str:
    if len(names) > 1:
        raise Bib1Diagnostic(111, "1")
    return typed_text(names[0]) if names else "default"


class Association:
    """Each operation is a method that takes the request and gives the response, or raises Diagnostic.

    A request has its `size` in bytes beside its own fields.
    """

    def __init__(self, service: Service, space: Space) -> None:
        self._service, self._settings, self._table = service, service.settings, service.store.table
        self.sets = HeldSets(service.settings.z3950_result_sets, space)
        self.accepted, self.user = False, ""
        self._accounts: dict[str, Account] = {}  # by database
        self._agreed = Retrieval(service.settings)
        self._init_response: Value = {}

    async def _on(self, name: str, work: Callable[[Database], T], entry: LogEntry) -> T:
        entry.database, account = name, self._accounts.get(access_key(name))
        return await self._service.on(name, work, account)

    def _charset(self, databases: list[bytes]) -> Charset:
        """The client's, told what the database of this request is set to."""
        charset = self._agreed.charset
        charset.expect_marc8 = is_set_to_marc8(_one_database(databases[:1]), self._settings)
        return charset

    def refusal(self, operation: str, error: Diagnostic) -> Value:
        diagnostic = messages.diagnostic(error, self._agreed.version_3)
        if operation == "init":
            reason = external(OID + "4.2", "InitRefusal", [{"diagnostic": ("usual", diagnostic)}])
            field = external(OID + "10.3", "Information", [{"content": ("external", reason)}])
            return self._init_response | {"result": False, "userInformationField": field}
        if operation == "scan":
            return {"scanStatus": 6, "numberOfEntriesReturned": 0, "entries": {"diagnostics": [diagnostic]}}
        if operation == "sort":
            return {"sortStatus": 2, "diagnostics": [diagnostic]}
        none = {
            "numberOfRecordsReturned": 0,
            "nextResultSetPosition": 0,
            "records": ("diagnostic", diagnostic),
        }
        if operation == "present":
            return none | {"presentStatus": _FAILURE}
        return none | {"resultCount": 0, "searchStatus": False, "resultSetStatus": 3}

    async def init(self, request: Value, entry: LogEntry) -> Value:
        versions = int.from_bytes(request["protocolVersion"][0][:1]) & _VERSIONS
        options = int.from_bytes(request["options"][0][:3].ljust(3, b"\0")) & _OPTIONS
        message_size = min(max(request["preferredMessageSize"], _LEAST_ANSWER), LARGEST_ANSWER)
        record_size = min(max(request["exceptionalRecordSize"], message_size), LARGEST_ANSWER)
        charset, negotiated = negotiate(request.get("otherInfo", []), request.get("implementationName", b""))
        self._agreed = Retrieval(
            self._settings, charset, bool(versions & _VERSION_3), message_size, record_size
        )
        self._init_response = {
            "protocolVersion": (bytes([versions]), 3),
            "options": (options.to_bytes(3), 18),
            "preferredMessageSize": message_size,
            "exceptionalRecordSize": record_size,
            "implementationName": b"dansru",
            "implementationVersion": _RELEASE,
        }
        if given := _credentials(*request.get("idAuthentication", (None, None))):
            try:
                self._accounts = await self._service.login_anywhere(given, entry)
            except Diagnostic as error:
                raise (Bib1Diagnostic(1011) if error.number == 3 else error) from None
        self.accepted, self.user = True, entry.user
        return self._init_response | {"result": True} | ({"otherInfo": negotiated} if negotiated else {})

    async def search(self, request: Value, entry: LogEntry) -> Value:
        name = typed_text(request["resultSetName"])
        if name in self.sets.by_name and not request["replaceIndicator"]:
            raise Bib1Diagnostic(21, name)

        def parse() -> Query:
            charset = self._charset(request["databaseNames"])
            query = queries.query(request["query"], charset, self._table, self._settings.limits)
            entry.query = to_cql(query)
            return query

        def search(database: Database) -> tuple[Held, Value]:
            held = database.result_sets.hold(database.searcher.search(query, self.sets.by_name))
            small, medium = (
                held.count <= request["smallSetUpperBound"],
                held.count < request["largeSetLowerBound"],
            )
            count = held.count if small else request["mediumSetPresentNumber"] if medium else 0
            if not held.count or count <= 0:
                return held, {"numberOfRecordsReturned": 0, "nextResultSetPosition": min(held.count, 1)}
            elements = request.get(f"{'small' if small else 'medium'}SetElementSetNames")
            try:
                return held, self._agreed.records(database, held, 1, count, request, elements)
            except Diagnostic as error:  # the search itself stands
                return held, self.refusal("present", error)

        try:
            query = (
                await self._service.scheduler.long.run(parse) if request["size"] > _LONG_QUERY else parse()
            )
            held, records = await self._on(_one_database(request["databaseNames"]), search, entry)
        except Diagnostic:
            self.sets.remove(name)
            raise
        self.sets.put(name, held)
        entry.hits = held.count
        return records | {"resultCount": held.count, "searchStatus": True}

    async def present(self, request: Value, entry: LogEntry) -> Value:
        if "additionalRanges" in request:
            raise Bib1Diagnostic(243)
        held = self.sets.get(typed_text(request["resultSetId"]))
        start, count = request["resultSetStartPoint"], request["numberOfRecordsRequested"]
        if not 1 <= start <= held.count or count < 0:
            raise Bib1Diagnostic(13, str(bounded(start)))
        return await self._on(
            held.database,
            lambda found: self._agreed.records(found, held, start, count, request, request.get("simple")),
            entry,
        )

    async def scan(self, request: Value, entry: LogEntry) -> Value:
        size, position = request["numberOfTermsRequested"], request.get("preferredPositionInResponse", 1)
        if request.get("stepSize"):
            raise Bib1Diagnostic(205)
        if size > self._settings.maximum_terms:
            raise Bib1Diagnostic(1029, str(self._settings.maximum_terms))
        if size < 0 or not 0 <= position <= size + 1:
            raise Bib1Diagnostic(228 if size < 0 else 233, str(bounded(position)))
        charset = self._charset(request["databaseNames"])
        term = queries.term(request["start"], request.get("attributeSet", BIB1), charset)
        if len(term.text) > self._settings.query_characters:
            raise Bib1Diagnostic(11, str(self._settings.query_characters))
        start = scan_clause(term, self._table)
        entry.query = to_cql(Query(start))
        terms = await self._on(
            _one_database(request["databaseNames"]),
            lambda found: found.searcher.scan(start, position, size),
            entry,
        )
        encoded = charset.encoded
        entries = [
            {
                "term": ("general", encoded(t.value)),
                "displayTerm": encoded(t.display),
                "globalOccurrences": t.count,
            }
            for t in terms
        ]
        return {
            "stepSize": 0,
            "scanStatus": 0 if len(terms) == size else 5,
            "numberOfEntriesReturned": len(terms),
            "positionOfTerm": position and 1 + sum(t.before_start for t in terms),
        } | ({"entries": {"entries": entries}} if entries else {})

    async def sort(self, request: Value, entry: LogEntry) -> Value:
        if len(request["inputResultSetNames"]) != 1:
            raise Bib1Diagnostic(230, "1")
        if not 0 < len(request["sortSequence"]) <= 100:
            raise Bib1Diagnostic(207, advice="give from 1 to 100 keys")
        name = typed_text(request["inputResultSetNames"][0])
        keys = tuple(
            queries.sort_key(key, self._agreed.charset, self._table) for key in request["sortSequence"]
        )
        query = Query(SearchClause("cql.resultSetId", "=", name), keys)
        entry.query = to_cql(query)
        try:
            held = await self._on(
                self.sets.get(name).database,
                lambda found: found.result_sets.hold(found.searcher.search(query, self.sets.by_name)),
                entry,
            )
        except Diagnostic as error:
            unknown = type(error) is Diagnostic and error.number in (15, 16)
            raise (Bib1Diagnostic(207, error.details) if unknown else error) from None
        self.sets.put(typed_text(request["sortedResultSetName"]), held)
        entry.hits = held.count
        return {"sortStatus": 0, "resultCount": held.count}
