"""Run cases through the command, audit each plan, and print a Markdown table. Memory needs Linux."""

import argparse
import contextlib
import csv
import json
import subprocess
import sys
import tempfile
import time
from fnmatch import fnmatch
from pathlib import Path

HERE = Path(__file__).parent
CASCADE = Path(sys.executable).with_name("cascade")
COLUMNS = ("case", "command", "status", "objective", "bound", "known", "wall s", "peak MB", "audit")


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


def measure(case: Path, command: list[str], known: str) -> list[str]:
    with tempfile.TemporaryDirectory() as out:
        began, peak = time.monotonic(), 0.0
        quiet = subprocess.DEVNULL
        with subprocess.Popen([CASCADE, *command, case, "--out", out], stdout=quiet, stderr=quiet) as process:
            while process.poll() is None:
                peak = max(peak, resident_megabytes(process.pid))
                time.sleep(0.2)
        wall = time.monotonic() - began
        if process.returncode not in (0, 3, 4):
            raise SystemExit(f"{case} exits {process.returncode}; run it by hand to see why")
        summary = json.loads(Path(out, "summary.json").read_text())
        code = subprocess.run([CASCADE, "audit", case, out], stdout=quiet, stderr=quiet).returncode
    numbers = ["" if summary[name] is None else f"{summary[name]:,.2f}" for name in ("objective", "bound")]
    audit = {0: "passed", 1: "FAILED"}.get(code, "no plan")
    return [
        case.name,
        " ".join(command),
        summary["status"],
        *numbers,
        known,
        f"{wall:.0f}",
        f"{peak:.0f}",
        audit,
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "cases", nargs="*", default=["*"], help="patterns of names in known.csv, or case folders"
    )
    parser.add_argument("--command", help="default: the case's level, or plan for a folder")
    parser.add_argument("--method")
    parser.add_argument("--time-limit", help="default: as in known.csv, or none for a folder")
    options = parser.parse_args()
    known = list(csv.DictReader((HERE / "known.csv").read_text().splitlines()))
    print(f"| {' | '.join(COLUMNS)} |\n|{' --- |' * len(COLUMNS)}")
    for pattern in options.cases:
        runs = [
            (
                HERE / "cases" / row["level"] / row["case"],
                row["level"],
                row["seconds"],
                f"{row['value']} ({row['kind']})",
            )
            for row in known
            if fnmatch(row["case"], pattern)
        ]
        for case, level, seconds, value in runs or [(Path(pattern), "plan", "", "")]:
            flags = {"--method": options.method, "--time-limit": options.time_limit or seconds}
            command = [
                options.command or level,
                *(word for pair in flags.items() if pair[1] for word in pair),
            ]
            print(f"| {' | '.join(measure(case, command, value))} |", flush=True)


if __name__ == "__main__":
    main()
