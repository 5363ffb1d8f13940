"""How is an answer written as JSON? With the XML's names, and each record as a string of XML."""

import json
from typing import Any

from dansru.app.sru.request import Request
from dansru.app.sru.response import Response, facet_query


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
        if response.result_set:
            answer["resultSetId"], answer["resultSetTTL"] = response.result_set
        answer["facets"] = [
            {
                "index": facet.index,
                "terms": [
                    {"actualTerm": t.display, "query": facet_query(t), "count": t.count} for t in facet.terms
                ],
            }
            for facet in response.facets
        ]
    fault = response.diagnostic
    answer["diagnostics"] = (
        [{"uri": fault.uri, "details": fault.details, "message": fault.message}] if fault else []
    )
    return json.dumps(answer, ensure_ascii=False).encode(errors="replace")
