"""A file or a case folder as a submission."""

import json
from pathlib import Path
from typing import Any

from cascade_planning.faults import InputError
from cascade_planning.tables.sheet import EMPTY, column_name, decoded
from cascade_schemas.events import Submission, utc_now
from cascade_schemas.topics import CASE_TABLES, FEEDS
from cascade_services.wire import reasons


def submission_of(path: Path, feed: str, **given: Any) -> Submission:
    """A folder is a whole case, and replaces the stored one."""
    given = {"time": utc_now()} | {name: value for name, value in given.items() if value}
    try:
        if path.is_dir():
            files = {column_name(file.stem): file for file in path.iterdir() if file.suffix.lower() == ".csv"}
            if feed != "master" or not files.keys() & set(CASE_TABLES):
                raise InputError.at(path, "is a folder, which must be a case and be sent with --feed master")
            tables = {table: _text(files[table]) if table in files else "" for table in CASE_TABLES}
            return Submission.model_validate(given | {"tables": tables, "replace": True})
        content = (
            json.loads(_text(path), parse_constant=str) if path.suffix.lower() == ".json" else _text(path)
        )
        name = column_name(path.stem)
        fields = (
            content
            if isinstance(content, dict)
            else {"tables": {name if name in FEEDS[feed] else "": content}}
        )
        return Submission.model_validate(given | fields)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError.at(path, f"is not valid JSON: {error}") from None
    except ValueError as error:
        raise InputError.at(path, "; ".join(reasons(error))) from None


def _text(path: Path) -> str:
    try:
        text = decoded(path.read_bytes())
    except OSError as error:
        raise InputError.at(path, f"cannot be read: {error.strerror}") from None
    except UnicodeDecodeError:
        raise InputError.at(path, "is not UTF-8 text; save the file as CSV UTF-8") from None
    if not text.strip():
        raise InputError.at(path, EMPTY)
    return text
