"""The real records, schemas and CQL vectors, which are not ours to commit."""

import functools
import os
from pathlib import Path

import pytest
from lxml import etree

SHARED = Path(os.environ.get("SHARED_MATERIAL", Path(__file__).resolve().parents[2] / "shared"))
RECORDS = SHARED / "records"

needs_shared = pytest.mark.skipif(
    not RECORDS.is_dir(), reason="the shared test material is not beside the checkout"
)


@functools.cache
def schema(path):
    return etree.XMLSchema(etree.parse(str(SHARED / "schemas" / path)))
