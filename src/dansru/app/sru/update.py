"""SRU Record Update: its request and response."""

import re
from dataclasses import dataclass

from lxml import etree

from dansru.app.service import updating
from dansru.app.service.http import CHALLENGE, HttpRequest, Reply
from dansru.app.service.request_log import LogEntry
from dansru.app.service.service import Service, explained
from dansru.app.service.updating import Order, Outcome, UpdateDiagnostic
from dansru.app.sru import soap
from dansru.app.sru.response import SRW, UPDATE, diagnostic_xml, versions_xml
from dansru.cql.diagnostics import Diagnostic
from dansru.marc.forms.xml_writer import escape
from dansru.marc.reader import read_bytes
from dansru.marc.record import Damaged, MarcError, Record
from dansru.schemas import registry
from dansru.store import DISK_FULL, StoreError

_ACTION = "info:srw/action/1/"
_NAMESPACES = (UPDATE, "http://www.loc.gov/zing/srw/update/")
# A page on another site can make a browser post the other types, with the login that it remembers.
_MEDIA_TYPES = re.compile(r"\s*(?:text|application)/(?:[\w.-]+\+)?xml\s*(?:;|$)", re.IGNORECASE)


@dataclass(slots=True)
class Update:
    payload: etree._Element
    envelope: str


def _text(element: etree._Element, name: str) -> str:
    return (element.findtext(f"{{*}}{name}") or "").strip()


def _record(element: etree._Element) -> Record | None:
    packing, data = _text(element, "recordPacking").lower(), element.find("{*}recordData")
    if packing not in ("", "xml", "string"):
        raise Diagnostic(71, packing, "send the record itself, as xml or string")
    if data is None or not (len(data) or (data.text or "").strip()):
        return None
    schema = registry.find(_text(element, "recordSchema"))
    if schema and "marc" not in schema.name:
        raise UpdateDiagnostic(30, schema.name, "send MarcXchange or MARCXML")
    raw = etree.tostring(data, encoding="utf-8", with_tail=False) if len(data) else str(data.text).encode()
    try:
        found, *others = read_bytes(raw, "recordData")
    except MarcError as error:
        raise UpdateDiagnostic(12, advice=str(error)) from None
    if isinstance(found, Damaged) or others:
        raise UpdateDiagnostic(12, advice=found.reason if isinstance(found, Damaged) else "send one record")
    return found.record


def _action(payload: etree._Element) -> str:
    return _text(payload, "action") or _text(payload, "operation")  # LoC's older schema has the second


def _order(payload: etree._Element) -> Order:
    action = _action(payload)
    if action.removeprefix(_ACTION) not in updating.ACTIONS:
        raise UpdateDiagnostic(100, action, f"it is {_ACTION} and create, replace or delete")
    versions = [
        (_text(version, "versionType"), _text(version, "versionValue"))
        for version in payload.iterfind("{*}recordVersions/{*}recordVersion")
    ]
    records = payload.findall("{*}record")
    if len(records) > 1:
        raise UpdateDiagnostic(12, advice="send one record")
    record = _record(records[0]) if records else None
    return Order(action.removeprefix(_ACTION), _text(payload, "recordIdentifier"), versions, record)


async def _outcome(service: Service, update: Update, http: HttpRequest, entry: LogEntry) -> Outcome:
    access, given = await service.access(http.database), http.credentials()
    if not any(account.may_update for account in access.accounts.values()):
        raise Diagnostic(3, advice="no account may update this database; `dansru user add` makes one")
    if given is None:
        raise Diagnostic(3, advice="an update needs the name and password of an account")
    if not (await service.login(access, given, entry)).may_update:
        raise UpdateDiagnostic(53, advice="this account may only read")
    if not _MEDIA_TYPES.match(http.header(b"content-type")):
        raise Diagnostic(4, "update", "send it as text/xml")
    return await service.scheduler.updates.run(
        lambda: updating.apply(_order(update.payload), service.store, http.database, service.settings)
    )


async def reply(service: Service, update: Update, http: HttpRequest, entry: LogEntry) -> Reply:
    try:
        outcome = await _outcome(service, update, http, entry)
    except Exception as error:
        full = isinstance(error, StoreError) and error.cause == DISK_FULL
        diagnostic = explained(error)
        outcome = Outcome(False, diagnostic=UpdateDiagnostic(62, advice=DISK_FULL) if full else diagnostic)
    action = _action(update.payload).removeprefix(_ACTION)
    entry.operation = action if action in updating.ACTIONS else "update"
    entry.query = outcome.identity or _text(update.payload, "recordIdentifier")
    reply = Reply(*soap.wrapped(update.envelope, _xml(update, outcome)))
    if outcome.diagnostic and not outcome.done:
        entry.diagnostic = outcome.diagnostic.number
        if entry.diagnostic == 3:
            reply.status, reply.headers = 401, [CHALLENGE]
    return reply


def _xml(update: Update, outcome: Outcome) -> bytes:
    asked_in = soap.names(update.payload)[0]
    namespace = asked_in if asked_in in _NAMESPACES else UPDATE
    parts = [
        f'<updateResponse xmlns="{namespace}" xmlns:zs="{SRW}"><zs:version>1.0</zs:version>',
        f"<operationStatus>{'success' if outcome.done else 'fail'}</operationStatus>",
    ]
    if outcome.identity:
        parts.append(f"<recordIdentifier>{escape(outcome.identity)}</recordIdentifier>")
    if outcome.version:
        parts.append(versions_xml(outcome.version, namespace))
    if outcome.diagnostic:
        parts.append(f"<zs:diagnostics>{diagnostic_xml(outcome.diagnostic)}</zs:diagnostics>")
    return "".join([*parts, "</updateResponse>"]).encode()
