"""A compiled model as an LP or MPS file that any solver reads."""

import re
import tempfile
import unicodedata
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Literal

import highspy

from cascade_planning.milp.compiled import CompiledModel
from cascade_planning.milp.highs import load
from cascade_planning.milp.matrix import Matrix
from cascade_planning.milp.rules import Key

Format = Literal["lp", "mps"]
LONGEST_NAME = 240
"""The LP format allows 255 characters."""


def model_file(model: CompiledModel, form: Format, matrix: Matrix | None = None) -> bytes:
    """The file's content, with names such as `batches(cork,line1,granulate,3)`.

    `matrix` may be the model's own with other bounds, or with more rows and columns at the end.
    """
    matrix = matrix or model.matrix
    rows, columns = matrix.rows.shape
    highs = load(matrix)
    for index, name in enumerate(_names(((c.name, c.key) for c in model.column_names), columns, "column")):
        highs.passColName(index, name)
    for index, name in enumerate(_names(((r.rule.name, r.key) for r in model.row_names), rows, "row")):
        highs.passRowName(index, name)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"model.{form}"
        if highs.writeModel(str(path)) == highspy.HighsStatus.kError:
            raise OSError(f"HiGHS could not write {path}")
        return path.read_bytes()


def _names(keyed: Iterable[tuple[str, Key]], count: int, unnamed: str) -> list[str]:
    """Users' names may hold anything, so they are made safe, and then distinct again."""
    names = []
    seen = Counter[str]()
    for family, key in keyed:
        name = f"{family}({','.join(_safe(part) for part in key)}"[:LONGEST_NAME] + ")"
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name}_{seen[name]}")
    return names + [f"{unnamed}_{index}" for index in range(len(names), count)]


def _safe(part: object) -> str:
    letters = "".join(c for c in unicodedata.normalize("NFKD", str(part)) if not unicodedata.combining(c))
    return re.sub(r"[^A-Za-z0-9_.]", "_", letters)
