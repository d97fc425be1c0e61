"""Measure `cascade check` on the example with many demand rows, as CSV and as a workbook."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from datetime import datetime, timedelta
from pathlib import Path

import xlsxwriter

CASCADE = Path(sys.executable).with_name("cascade")
HEADER = ("site", "material", "date", "quantity")


def rows(count):
    """No two share a date or a quantity, which is the worst case."""
    return (
        ("europe", "cardio-tablets", datetime(2027, 1, 1) + timedelta(minutes=n), n / 1024)
        for n in range(count)
    )


def as_csv(folder, count):
    with (folder / "demand.csv").open("w") as file:
        file.write(",".join(HEADER) + "\n")
        file.writelines(",".join(map(str, row)) + "\n" for row in rows(count))


def as_workbook(folder, count):
    (folder / "demand.csv").unlink()
    with xlsxwriter.Workbook(
        folder / "demand.xlsx", {"constant_memory": True, "default_date_format": "yyyy-mm-dd"}
    ) as book:
        (sheet := book.add_worksheet()).write_row(0, 0, HEADER)
        for number, row in enumerate(rows(count), 1):
            sheet.write_row(number, 0, row)


for write in (as_csv, as_workbook):
    for count in map(int, sys.argv[1:] or (100_000, 1_000_000)):
        with tempfile.TemporaryDirectory() as scratch:
            write(
                case := Path(
                    shutil.copytree(Path(__file__).parent.parent / "examples" / "pharma", f"{scratch}/c")
                ),
                count,
            )
            began = time.monotonic()
            _, status, usage = os.wait4(
                subprocess.Popen([CASCADE, "check", case], stdout=subprocess.DEVNULL).pid, 0
            )
            print(
                f"{write.__name__} {count:,} rows: {time.monotonic() - began:.1f} s, "
                f"{usage.ru_maxrss / 1024:.0f} MB, status {status}",
                flush=True,
            )
