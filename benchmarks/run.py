"""Run each case with `auto` and with its level's baselines, under the same limit. Memory needs Linux."""

import argparse
import contextlib
import csv
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from fnmatch import fnmatch
from pathlib import Path

from once import reaches

HERE = Path(__file__).parent
BASELINES = {"enterprise": ("lp-milp", "rounding"), "campaigns": ("milp",), "schedule": ("slk2",)}
"""The thesis's method, and for the enterprise also plain rounding."""
USEFUL = 0.1
"""A plan within this share of the known value is useful."""
COLUMNS = (
    "case",
    "method",
    "limit, s",
    "known",
    "objective",
    "bound",
    "useful after, s",
    "known after, s",
    "wall, s",
    "MB",
)


def resident_megabytes(pid: int) -> float:
    """Of a process and all its solver processes."""
    with contextlib.suppress(OSError, StopIteration):
        process = Path(f"/proc/{pid}")
        line = next(
            line for line in (process / "status").read_text().splitlines() if line.startswith("VmRSS")
        )
        children = (child for path in process.glob("task/*/children") for child in path.read_text().split())
        return int(line.split()[1]) / 1024 + sum(resident_megabytes(int(child)) for child in children)
    return 0.0


def measure(orders: dict) -> dict:
    """Only a plan that has passed the audit has an objective."""
    with tempfile.TemporaryFile() as output:
        peak = 0.0
        with subprocess.Popen(
            [sys.executable, HERE / "once.py", json.dumps(orders)], stdout=output
        ) as process:
            while process.poll() is None:
                peak = max(peak, resident_megabytes(process.pid))
                time.sleep(0.2)
        if process.returncode:
            raise SystemExit(f"{orders['folder']} exits {process.returncode}")
        output.seek(0)
        return json.load(output) | {"megabytes": round(peak)}


def reached_after(result: dict) -> float | None:
    known, sense = result["known"], result["sense"]
    if known is None or result["objective"] is None or not reaches(result["objective"], known, sense):
        return None
    return next((second for second, value in result["trace"] if reaches(value, known, sense)), result["wall"])


def useful_after(result: dict) -> float | None:
    known, sense = result["known"], result["sense"]
    useful = [
        second
        for second, value in result["trace"]
        if known and sense * (known - value) <= USEFUL * abs(known)
    ]
    return min(useful, default=None)


def line(result: dict) -> str:
    known, objective, bound = (
        "" if result[name] is None else f"{result[name]:,.3f}" for name in COLUMNS[3:6]
    )
    cells = [
        result["case"],
        result["method"],
        f"{result['seconds']:g}",
        known,
        objective or result["status"],
        bound,
    ]
    cells += [useful_after(result) or "", reached_after(result) or "", result["wall"], result["megabytes"]]
    return f"| {' | '.join(map(str, cells))} |"


def runs(options: argparse.Namespace) -> Iterator[tuple[dict, dict]]:
    """Each run's orders, and the facts to keep with its result."""
    for row in csv.DictReader((HERE / "known.csv").read_text().splitlines()):
        if not any(fnmatch(name, p) for p in options.cases for name in (row["case"], row["level"])):
            continue
        folders = (Path(root, row["level"], row["case"]) for root in (HERE / "cases", *options.cases_from))
        folder = next(filter(Path.is_dir, folders), None)
        if folder is None:
            print(f"{row['case']} is not in the repository; give --cases-from", file=sys.stderr)
            continue
        known, seconds = (
            float(row["value"]) if row["value"] else None,
            options.time_limit or float(row["seconds"]),
        )
        for method in options.method or ("auto", *BASELINES[row["level"]]):
            method = BASELINES[row["level"]][0] if method == "thesis" else method
            orders = {"folder": str(folder), "level": row["level"], "method": method, "seconds": seconds}
            orders["slots"] = int(row["slots"]) if row["slots"] and method != "auto" else None
            orders["until"] = known if options.until_known and row["kind"] != "LP bound" else None
            yield orders, {"case": row["case"], "method": method, "seconds": seconds, "known": known}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=["*"], help="patterns of names or levels in known.csv")
    parser.add_argument("--cases-from", action="append", default=[], help="a folder laid out as cases/ is")
    parser.add_argument(
        "--method", action="append", help="a method, or thesis; default: auto and the baselines"
    )
    parser.add_argument("--time-limit", type=float, help="default: as in known.csv")
    parser.add_argument(
        "--until-known", action="store_true", help="stop a run once it reaches the known value"
    )
    parser.add_argument("--out", type=Path, default=Path("out/bench.jsonl"), help="results are added to it")
    options = parser.parse_args()
    options.out.parent.mkdir(parents=True, exist_ok=True)
    print(f"| {' | '.join(COLUMNS)} |\n|{' --- |' * len(COLUMNS)}")
    for orders, facts in runs(options):
        result = facts | measure(orders)
        with options.out.open("a") as file:
            file.write(json.dumps(result) + "\n")
        print(line(result), flush=True)
        for warning in result["warnings"]:
            print(f"{result['case']}: {warning}", file=sys.stderr)


if __name__ == "__main__":
    main()
