"""The records of a response: as many as were asked for and as fit the sizes agreed in Init."""

from dataclasses import dataclass, field
from typing import Any

from dansru.app.settings import Settings
from dansru.app.z3950 import messages, syntaxes
from dansru.app.z3950.composition import composition
from dansru.app.z3950.messages import Value
from dansru.app.z3950.negotiation import Charset
from dansru.cql.rpn import Bib1Diagnostic
from dansru.store import Database, Held

LARGEST_ANSWER = 64 << 20
_SUCCESS, _CUT = 0, 2  # presentStatus


@dataclass(slots=True)
class Retrieval:
    settings: Settings
    charset: Charset = field(default_factory=Charset)
    version_3: bool = True
    message_size: int = LARGEST_ANSWER
    record_size: int = LARGEST_ANSWER

    def records(
        self, database: Database, held: Held, start: int, count: int, request: Value, elements: Any
    ) -> Value:
        if held.stamp != database.stamp:
            raise Bib1Diagnostic(27, advice="the database has been replaced")
        wanted = min(count, held.count - start + 1)
        asked = composition(request, elements, database.name)
        present = syntaxes.presenter(asked, database, self.charset, self.settings)
        records: list[bytes] = []
        room, name = self.message_size, database.name.encode()
        numbers = database.result_sets.page(held, start - 1, min(wanted, self.settings.maximum_records))
        for stored in database.records.fetch_with_gaps(numbers):
            try:
                if stored is None:
                    raise Bib1Diagnostic(1028)
                record = present(stored)
                size = len(record["encoding"][1])
                if size > (self.record_size if count == 1 else self.message_size):
                    raise Bib1Diagnostic(17 if size > self.record_size else 16, str(size))
                if records and size > room:
                    break
                records.append(messages.named_record(name, record))
                room -= size
            except Bib1Diagnostic as error:
                surrogate = "surrogate", messages.diagnostic(error, self.version_3)
                records.append(messages.encode("NamePlusRecord", {"name": name, "record": surrogate}))
        following = start + len(records)
        return {
            "numberOfRecordsReturned": len(records),
            "nextResultSetPosition": following if following <= held.count else 0,
            "presentStatus": _SUCCESS if len(records) == wanted else _CUT,
            "records": ("records", records),
        }
