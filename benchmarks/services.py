"""Measure the running services: time to a plan, ingest rate, and memory and storage over many replans."""

import argparse
import statistics
import sys
import tempfile
import time
from contextlib import contextmanager
from datetime import datetime, timedelta
from pathlib import Path
from random import Random

ROOT = Path(__file__).resolve().parent.parent
sys.path += [str(ROOT / "tests"), str(ROOT / "infra" / "kafka")]

from run import resident_megabytes  # noqa: E402

import systems  # noqa: E402
from broker import Broker  # noqa: E402
from systems import QUICK, System, order, until  # noqa: E402

systems.PATIENCE = 1800
EXAMPLE, LARGE = ROOT / "examples" / "pharma", ROOT / "benchmarks" / "cases" / "enterprise" / "large"


@contextmanager
def running(broker, case=None, **options):
    with tempfile.TemporaryDirectory() as folder:
        system = System(
            Path(folder),
            broker,
            partitions=6,
            max_message_bytes=900_000,
            max_submission_bytes=16_000_000,
            **dict.fromkeys(QUICK),
            **options,
        )
        system.case = case or system.case
        try:
            system.start("up")
            began = time.monotonic()
            figures = settled(system, 1)["network"]
            print(f"the first plan is settled after {time.monotonic() - began:.0f} s: {figures}", flush=True)
            yield system
        finally:
            system.stop()


def published(system, rows):
    began = time.monotonic()
    version = system.post("demand", rows).json()["facts_version"]
    until(lambda: system.get("/api/plans/latest")["facts_version"] >= version)
    return time.monotonic() - began, version


def batches(system):
    rows = system.get("/api/plans/latest/enterprise")["plan"]["production"]
    return {(row["site"], row["line"], row["task"], row["interval"]): row["batches"] for row in rows}


def steady(broker, case):
    """Both plans are taken once they are settled."""
    with running(broker, case or EXAMPLE) as system:
        before, rows = batches(system), system.get("/api/plans/latest/enterprise")["case"]["demand"]
        settled(system, published(system, [row | {"quantity": row["quantity"] * 1.01} for row in rows])[1])
        after = batches(system)
    year = [key for key in before | after if key[3] <= 12]
    changed, planned = (
        sum(abs(before.get(key, 0) - other.get(key, 0)) for key in year) for other in (after, {})
    )
    print(f"1% more demand adds or drops {changed} of the first year's {planned} batches")


def settled(system, version):
    def found():
        manifest = system.get("/api/plans/latest")
        return manifest and manifest["settled"] and manifest["facts_version"] >= version and manifest

    return until(found, "a settled plan")


def example(broker, case):
    with running(broker, case or EXAMPLE) as system:
        seconds = []
        for month in range(4, 9):
            row = {"site": "europe", "material": "cardio-tablets", "date": f"2027-{month:02}-15"}
            began = time.monotonic()
            taken, version = published(system, [row | {"quantity": 220, "penalty": 900}])
            changed = len(settled(system, version)["changes"]["batches"])
            seconds.append(taken)
            later = time.monotonic() - began
            print(f"  {taken:.1f} s, settled after {later:.1f} s, {changed} batch counts changed", flush=True)
        print(
            f"update to published plan: median {statistics.median(seconds):.1f} s, worst {max(seconds):.1f} s"
        )
        promised(
            system, {"site": "europe", "material": "cardio-tablets", "quantity": 300, "date": "2028-03-20"}
        )
        times = (datetime(2027, 3, 1) + timedelta(minutes=n) for n in range(10**6))
        bodies = [
            "".join(f"europe,cardio-tablets,{next(times)},0.001\n" for _ in range(10_000)) for _ in range(10)
        ]
        began = time.monotonic()
        for body in bodies:
            csv = {"content": "site,material,date,quantity\n" + body, "headers": {"Content-Type": "text/csv"}}
            system.http.post("/api/feeds/demand", **csv).raise_for_status()
        print(f"ingest while replanning: {100_000 / (time.monotonic() - began):,.0f} rows a second")


def promised(system, enquiry):
    began = time.monotonic()
    answer = system.http.post("/api/promise", json=enquiry).raise_for_status().json()
    print(f"a promise of {answer['on_time']:g} of {enquiry['quantity']:g}: {time.monotonic() - began:.1f} s")


def large(broker, case):
    """40% more of one product for six months, each sent as soon as the last has its plan."""
    random, seconds = Random(0), []
    with running(broker, case or LARGE) as system:
        demand = system.get("/api/plans/latest/enterprise")["case"]["demand"]
        days = sorted({row["date"] for row in demand})
        products = sorted({row["material"] for row in demand})
        for product in random.sample(products, 5):
            months = days[(first := random.randrange(len(days) // 4, len(days) - 12)) : first + 6]
            rows = [row for row in demand if row["material"] == product and row["date"] in months]
            taken, version = published(system, [row | {"quantity": 1.4 * row["quantity"]} for row in rows])
            seconds.append(taken)
            changes = system.get("/api/plans/latest")["changes"]
            print(f"  {taken:.1f} s, {len(changes['batches'])} batch counts changed", flush=True)
        print(
            f"update to published plan: median {statistics.median(seconds):.1f} s, worst {max(seconds):.1f} s"
        )
        began = time.monotonic()
        settled(system, version)
        print(f"settled {time.monotonic() - began:.0f} s after the last plan", flush=True)
        promised(
            system,
            {name: rows[0][name] for name in ("site", "material", "quantity")} | {"date": months[0][:10]},
        )


def soak(broker, replans):
    with running(broker, retention_hours=0.003, quiet_seconds=0.01) as system:
        for count in range(1, replans + 1):
            published(system, order(10 * (count % 7 + 1)))
            if count % max(1, replans // 4) == 0:
                memory = resident_megabytes(system.processes["up"].pid)
                stored = len(system.records("plans.enterprise"))
                print(
                    f"after {count} replans: {memory:.0f} MB, {stored} plan messages stored",
                    flush=True,
                )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["example", "large", "steady", "soak"])
    parser.add_argument(
        "--kafka", action="store_true", help="on a broker of its own, instead of the embedded log"
    )
    parser.add_argument("--case", type=Path, help="a copy of the part's case, such as one of another format")
    parser.add_argument("--replans", type=int, default=200, help="for soak")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        broker = Broker(Path(folder)) if options.kafka else None
        try:
            if broker:
                broker.start()
            if options.part == "soak":
                soak(broker, options.replans)
            else:
                part = {"example": example, "large": large, "steady": steady}[options.part]
                part(broker, options.case and options.case.resolve())
        finally:
            if broker:
                broker.stop(kill=True)


if __name__ == "__main__":
    main()
