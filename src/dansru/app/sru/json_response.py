"""The JSON response, with the XML's names and each record as a string of XML."""

import json
from typing import Any

from dansru.app.sru.request import Request
from dansru.app.sru.response import Response

_TEXT, _NUMBER = {"type": "string"}, {"type": "integer"}
_TEXT_OR_NULL, _NUMBER_OR_NULL = {"type": ["string", "null"]}, {"type": ["integer", "null"]}


def _object(**members: Any) -> dict[str, Any]:
    return {"type": "object", "properties": members, "required": list(members)}


def _list(items: Any) -> dict[str, Any]:
    return {"type": "array", "items": items}


_RECORD = _object(
    recordSchema=_TEXT,
    recordData=_TEXT | {"description": "The record, as XML"},
    recordIdentifier=_TEXT_OR_NULL,
    recordPosition=_NUMBER,
    recordVersion=_NUMBER_OR_NULL,
)
JSON_SCHEMA = _object(
    version=_TEXT,
    diagnostics=_list(_object(uri=_TEXT, details=_TEXT, message=_TEXT)),
    numberOfRecords=_NUMBER,
    records=_list(_RECORD),
    nextRecordPosition=_NUMBER_OR_NULL,
    resultSetId=_TEXT,
    resultSetTTL=_NUMBER,
    facets=_list(_object(index=_TEXT, terms=_list(_object(actualTerm=_TEXT, query=_TEXT, count=_NUMBER)))),
    extraResponseData=_object(allWords=_list(_TEXT), searchedFor=_list(_TEXT)),
    terms=_list(_object(value=_TEXT, numberOfRecords=_NUMBER, displayTerm=_TEXT, whereInList=_TEXT)),
    record=_RECORD,
) | {
    "description": "explain gives `record`, scan `terms`, and searchRetrieve the others",
    "required": ["version", "diagnostics"],
}


def to_json(request: Request, response: Response) -> bytes:
    records = [
        {
            "recordSchema": schema,
            "recordData": xml.decode(),
            "recordIdentifier": identity or None,
            "recordPosition": position,
            "recordVersion": version or None,
        }
        for position, (schema, xml, identity, version) in enumerate(response.records, response.start)
    ]
    answer: dict[str, Any] = {"version": request.version}
    if request.operation == "explain":
        answer["record"] = records[0]
    elif request.operation == "scan":
        answer["terms"] = [
            {
                "value": t.value,
                "numberOfRecords": t.count,
                "displayTerm": t.display,
                "whereInList": t.where_in_list,
            }
            for t in response.terms
        ]
    else:
        answer |= {
            "numberOfRecords": response.count,
            "records": records,
            "nextRecordPosition": response.following,
        }
        if response.taken_as_words or response.searched_for:
            answer["extraResponseData"] = {
                "allWords": response.taken_as_words,
                "searchedFor": response.searched_for,
            }
        if response.result_set:
            answer["resultSetId"], answer["resultSetTTL"] = response.result_set
        answer["facets"] = [
            {
                "index": facet.index,
                "terms": [{"actualTerm": t.display, "query": t.query, "count": t.count} for t in facet.terms],
            }
            for facet in response.facets
        ]
    fault = response.diagnostic
    answer["diagnostics"] = (
        [{"uri": fault.uri, "details": fault.details, "message": fault.message}] if fault else []
    )
    return json.dumps(answer, ensure_ascii=False).encode(errors="replace")
