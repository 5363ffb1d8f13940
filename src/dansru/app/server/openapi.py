"""The OpenAPI document, made from the table of SRU's parameters and the shape of the JSON response."""

from importlib.metadata import version
from typing import Any

from dansru.app.sru.json_response import JSON_SCHEMA
from dansru.app.sru.parameters import OPERATIONS, PARAMETERS, PQF_PARAMETERS, Parameter

_TEXT = {"schema": {"type": "string"}}
_ANSWER = {
    "application/json": {"schema": {"$ref": "#/components/schemas/Answer"}},
    "text/xml": _TEXT,
    "application/sru+xml": _TEXT,
}
_RESPONSES = {
    "200": {"description": "The answer. A fault in the request is among its diagnostics", "content": _ANSWER},
    "401": {"description": "The database is closed, and needs an account", "content": _ANSWER},
    "413": {"description": "The request is too large", "content": _ANSWER},
}
_DATABASE = {"name": "database", "in": "path", "required": True, "example": "default"} | _TEXT


def _schema(parameter: Parameter) -> dict[str, Any]:
    only = "" if parameter.operations == OPERATIONS else f" ({', '.join(parameter.operations)})"
    schema: dict[str, Any] = {"type": "string", "description": parameter.description + only}
    if parameter.least is not None:
        schema |= {"type": "integer", "minimum": parameter.least}
    return schema | ({"enum": list(parameter.values)} if parameter.values else {})


def _operations(name: str) -> dict[str, Any]:
    schemas = {name: _schema(parameter) for name, parameter in PARAMETERS.items()} | {
        name: _schema(PARAMETERS[meant]._replace(description=f"As `{meant}` with `queryType=pqf`"))
        for name, meant in PQF_PARAMETERS.items()
    }
    form = {"application/x-www-form-urlencoded": {"schema": {"type": "object", "properties": schemas}}}
    return {
        "get": {
            "operationId": f"get{name}",
            "summary": "searchRetrieve, scan or explain",
            "parameters": [
                {"name": name, "in": "query", "description": schema["description"], "schema": schema}
                for name, schema in schemas.items()
            ],
            "responses": _RESPONSES,
        },
        "post": {
            "operationId": f"post{name}",
            "summary": "The same as a form; or as XML, a SOAP request or a Record Update",
            "requestBody": {"content": form | {"text/xml": _TEXT, "application/soap+xml": _TEXT}},
            "responses": _RESPONSES,
        },
    }


def _watching(name: str, summary: str, media_type: str, **responses: str) -> dict[str, Any]:
    return {
        "get": {
            "operationId": name,
            "summary": summary,
            "responses": {
                status.removeprefix("status_"): {"description": meaning, "content": {media_type: {}}}
                for status, meaning in responses.items()
            },
        }
    }


def openapi(server: str) -> dict[str, Any]:
    return {
        "openapi": "3.1.0",
        "info": {
            "title": "dansru",
            "version": version("dansru"),
            "description": "SRU 1.1, 1.2 and 2.0. For JSON, send `httpAccept=application/json`.",
        },
        "servers": [{"url": server}],
        "security": [{}, {"account": []}],
        "paths": {
            "/": _operations("Default"),
            "/{database}": {"parameters": [_DATABASE]} | _operations("Database"),
            "/-/health": _watching(
                "health",
                "Health",
                "application/json",
                status_200="It can search",
                status_503="It cannot, and why",
            ),
            "/-/metrics": _watching("metrics", "Metrics", "text/plain", status_200="For Prometheus"),
        },
        "components": {
            "schemas": {"Answer": JSON_SCHEMA},
            "securitySchemes": {"account": {"type": "http", "scheme": "basic"}},
        },
    }
