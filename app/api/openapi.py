"""Completes the generated OpenAPI document with what all routes share: keys, problems and examples."""

import ast
import inspect
from collections.abc import Callable
from copy import deepcopy
from itertools import pairwise
from typing import Any

from pydantic import TypeAdapter

from app import answers
from app.api import examples
from app.api.problems import MEDIA_TYPE, STATUS_BY_CODE
from app.contract.demands import HistoryIn
from app.contract.tenants import KeyIn

Json = dict[str, Any]

_SCHEMAS = "#/components/schemas/"
_DESCRIPTION = (
    "Create a portfolio, then post each demand as it arrives. Money is a decimal string, every period is "
    "`[start, end)`, and any call that carries your `id` is safe to send again."
)
_SECURITY = {
    "TenantKey": {"type": "http", "scheme": "bearer", "description": "A tenant's API key."},
    "AdminKey": {"type": "http", "scheme": "bearer", "description": "The value of LEASEWISE_ADMIN_KEY."},
}


def schema_of(kind: type) -> Json:
    return {"$ref": _SCHEMAS + kind.__name__}


def only_reads(path: str, method: str, name: str) -> bool:
    """Whether a read-only key may call this operation."""
    return path.startswith(("/v1/portfolios", "/v1/statement")) and (
        method.upper() == "GET" or name == "quote"
    )


def complete(generate: Callable[[], Json]) -> Json:
    document = deepcopy(generate())
    document["info"]["description"] = _DESCRIPTION
    document["components"]["securitySchemes"] = _SECURITY
    schemas = document["components"]["schemas"]
    for unused in ("HTTPValidationError", "ValidationError"):
        del schemas[unused]
    for kind in (answers.Problem, HistoryIn, KeyIn):
        schema = TypeAdapter(kind).json_schema(ref_template=_SCHEMAS + "{model}")
        schemas |= {**schema.pop("$defs", {}), **schemas, kind.__name__: schema}
    _describe_answer_fields(schemas)
    _name_pages(schemas)
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            if path.startswith("/v1/"):
                operation["security"] = [{"AdminKey" if path.startswith("/v1/tenants") else "TenantKey": []}]
            _add_examples(operation)
            operation["responses"] |= {str(s): _problem(s) for s in _failures(path, method, operation)}
    return document


def _describe_answer_fields(schemas: Json) -> None:
    """From the docstrings in `answers`. Pydantic can do this too, but it slows every start by a third."""
    notes: dict[str, dict[str, str]] = {}
    modules = [module for _, module in inspect.getmembers(answers, inspect.ismodule)]
    for node in (node for module in modules for node in ast.parse(inspect.getsource(module)).body):
        if isinstance(node, ast.ClassDef):
            notes[node.name] = own = dict(notes.get(ast.unparse(node.bases[0]), {}))
            for pair in pairwise(node.body):
                match pair:
                    case ast.AnnAssign(ast.Name(field)), ast.Expr(ast.Constant(str(text))):
                        own[field] = text
    for title, schema in schemas.items():
        for field, text in notes.get(title.partition("_")[0], {}).items():
            schema["properties"][field]["description"] = text


def _name_pages(schemas: Json) -> None:
    """Generators name their classes by title, and drop the schemas whose titles clash."""
    for name, schema in schemas.items():
        if name.startswith("Page_"):
            schema["title"] = f"{name.split('_')[1]}Page"


def _failures(path: str, method: str, operation: Json) -> list[int]:
    if not path.startswith("/v1/"):
        return [503] if path == "/readyz" else []
    of_a_body = [409, 415] if "requestBody" in operation else []
    too_large = [] if method == "get" else [413]
    not_found = [404] if "{" in path else []
    for_any_key = path.startswith("/v1/tenants") or only_reads(path, method, operation["operationId"])
    return sorted([401, 422, 429, 503, *of_a_body, *too_large, *not_found, *([] if for_any_key else [403])])


def _problem(status: int) -> Json:
    codes = [code for code, its_status in STATUS_BY_CODE.items() if its_status == status]
    response = {
        "description": " or ".join(f"`{code}`" for code in codes),
        "content": {MEDIA_TYPE: {"schema": schema_of(answers.Problem)}},
    }
    if status in (429, 503):
        response["headers"] = {
            "Retry-After": {"description": "Seconds to wait.", "schema": {"type": "integer"}}
        }
    return response


def _add_examples(operation: Json) -> None:
    request, response = examples.BY_OPERATION[operation["operationId"]]
    for parameter in operation.get("parameters", ()):
        if parameter["in"] == "path":
            parameter["example"] = examples.PATH_PARAMETERS[parameter["name"]]
        elif parameter["required"]:
            parameter["example"] = examples.QUERY_PARAMETERS[parameter["name"]]
    for kind, content in operation.get("requestBody", {}).get("content", {}).items():
        content["example"] = examples.CSV if kind == "text/csv" else request
    for status, success in operation["responses"].items():
        if status.startswith("2"):
            for kind, content in success.get("content", {}).items():
                content["example"] = examples.STATEMENT_CSV if kind == "text/csv" else response
