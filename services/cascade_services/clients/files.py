"""A file or a whole case as a submission."""

from pathlib import Path
from typing import Any

from cascade_planning.api.internal.faults import InputError
from cascade_planning.api.internal.tables import (
    EMPTY,
    column_name,
    files_in,
    is_workbook,
    read_bytes,
    sheets_of,
    sources_at,
    sources_in,
)
from cascade_schemas.events import Submission, utc_now
from cascade_schemas.topics import CASE_TABLES, FEEDS
from cascade_services.ingest.reading import fields_of
from cascade_services.log.wire import reasons


def submission_of(path: Path, feed: str, **given: Any) -> Submission:
    """A whole case, which is a folder or a workbook with settings and materials, replaces the stored one."""
    given = {"time": utc_now()} | {name: value for name, value in given.items() if value}
    try:
        if path.is_dir():
            return Submission.model_validate(given | _folder(path, feed))
        data, name = _content(path), column_name(path.stem)
        fields = fields_of(data, name if name in FEEDS[feed] else "", path.suffix.lower() == ".json")
        if feed == "master" and is_workbook(data):
            tables = sources_in(sheets_of(path.name, data), CASE_TABLES).tables
            fields |= {"replace": True} if tables.keys() >= {"settings", "materials"} else {}
        return Submission.model_validate(given | fields)
    except InputError:
        raise
    except ValueError as error:
        raise InputError.at(path, "; ".join(reasons(error)).removeprefix("the message ")) from None


def _folder(path: Path, feed: str) -> dict[str, Any]:
    sources = sources_at(path, CASE_TABLES)
    if feed != "master" or not sources.tables:
        raise InputError.at(path, "is a folder, which must be a case and be sent with --feed master")
    errors = [fault for fault in sources.faults if not fault.warning]
    if errors:
        raise InputError(errors)
    names = {table.replace("_", ""): table for table in CASE_TABLES}
    names |= {column_name(label).replace("_", ""): label for _, label, _ in sources.published}
    whole: dict[str, Any] = {"tables": {t: "" for t in CASE_TABLES if t not in sources.tables}, "files": {}}
    for file in files_in(path):
        name = names.get(column_name(file.stem).replace("_", ""))
        if name:
            for part, content in fields_of(_content(file), name, is_json=False).items():
                whole[part] |= content
    return whole | {"replace": True}


def _content(path: Path) -> bytes:
    data = read_bytes(path)
    if not data.strip(b"\xef\xbb\xbf\xff\xfe\0 \r\n\t"):
        raise InputError.at(path, EMPTY)
    return data
