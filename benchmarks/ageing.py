"""The cost of an update and of a restart as a company ages. Every service runs in one thread."""

import argparse
import sys
import tempfile
import time
from datetime import datetime, timedelta
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
sys.path += [str(ROOT / "tests"), str(ROOT / "infra" / "kafka")]

from live import Live, demand  # noqa: E402

START, COUNTS_A_DAY = datetime(2027, 1, 1), 100


def counts(first_day: int, days: int) -> str:
    minutes = (1440 * first_day + 1440 * n // COUNTS_A_DAY for n in range(days * COUNTS_A_DAY))
    rows = (f"plant,marker,{START + timedelta(minutes=minute)},{minute % 7}" for minute in minutes)
    return "\n".join(["site,material,time,quantity", *rows])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--years", type=int, default=3)
    parser.add_argument("--every", type=int, default=7, help="days from one upload to the next")
    parser.add_argument("--format", type=int, choices=(1, 2), default=2)
    options = parser.parse_args()
    months = [f"{2027 + n // 12}-{n % 12 + 1:02}-15" for n in range(12 * options.years + 12)]
    marks = [91, *(364 * year for year in range(1, options.years + 1))]
    print(
        "| day | counts sent | counts kept | one more actual to its plan, s | restart, s |\n"
        + "| --- " * 5
        + "|"
    )
    with tempfile.TemporaryDirectory() as folder:
        company = Live(Path(folder), options.format, {"rolling": "yes"}, demand=demand(months))
        for day in range(options.every, marks[-1] + options.every, options.every):
            company.update("actuals", counts(day - options.every, options.every))
            if day >= marks[0]:
                marks.pop(0)
                began = time.perf_counter()
                company.count(START + timedelta(day, seconds=-1))
                updated = time.perf_counter()
                company.restart(compacted=True)
                kept = len(company.enterprise.facts.actuals().stock_counts)
                seconds = f"{updated - began:.2f} | {time.perf_counter() - updated:.2f}"
                print(f"| {day} | {day * COUNTS_A_DAY:,} | {kept:,} | {seconds} |", flush=True)


if __name__ == "__main__":
    main()
