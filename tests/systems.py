"""The running services, on either runtime, read back by clients that share no code with them."""

import base64
import gzip
import json
import logging
import os
import signal
import sqlite3
import subprocess
import sys
import threading
import time
import uuid
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import httpx
from kafka import KafkaConsumer, KafkaProducer, TopicPartition

from broker import free_port
from cascade_services.clients.files import submission_of
from cascade_services.config.logging import JsonLines, logger
from cascade_services.config.options import Options
from cascade_services.http.server import listen
from cascade_services.launch.run import run_embedded
from cascade_services.log.sqlite_log import SqliteLog
from paper import COMPANY, write_case

CASCADE = Path(sys.executable).with_name("cascade")
PATIENCE = 240
SERVICES = ("ingest", "enterprise", "disaggregator", "campaigns", "scheduler", "publisher", "web")
SITE_TOPICS = ("targets", "plans.campaigns", "schedules")
OUTPUTS = ("plans.enterprise", *SITE_TOPICS, "feedback", "plans.published")
# Searches end by their effort. The hard stops are out of reach, however loaded the machine.
QUICK = {"effort": 0.05, "workers": 1, "site_seconds": 1e5, "solve_seconds": 1e5}
# Two plants with nothing in common: north makes pills and south makes gel, 10 a batch, from ore on demand.
TWO_PLANTS = COMPANY | {
    "settings": COMPANY["settings"] | {"intervals": 6},
    "sites": "site,kind,country; north,primary,AA; south,primary,AA; shop,market,AA",
    "materials": "material; ore; pill; gel",
    "recipes": "task,material,ratio; press,ore,-1; press,pill,1; melt,ore,-1; melt,gel,1",
    "line_tasks": "site,line,task,batch_size,cycle_hours,batch_cost; "
    "north,L,press,10,2,20; south,L,melt,10,2,20",
    "storage": "site,material,on_demand,holding_cost; north,ore,yes,; south,ore,yes,; "
    "north,pill,,1; south,gel,,1",
    "lanes": "origin,destination,material; north,shop,pill; south,shop,gel",
    "prices": "origin,destination,material,low; north,shop,pill,10; south,shop,gel,10",
    "demand": "site,material,date,quantity; shop,pill,2027-01-25,10; shop,gel,2027-01-25,10",
}


def until(condition, what=""):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what or condition}"
        time.sleep(0.05)
    return result


def order(quantity, material="pill"):
    return [{"site": "shop", "material": material, "date": "2027-01-25", "quantity": quantity}]


def assert_in_order(system):
    """Each version is written once, and never after a later one."""
    for topic in OUTPUTS:
        highest, ids = {}, set()
        for event in system.events(topic):
            if event["id"] not in ids:
                key = event["type"], event.get("site"), event.get("level")
                rank = event["version"], event["facts_version"], event.get("revision", 0)
                assert rank > highest.get(key, ()), (topic, key)
                highest[key] = rank
                ids.add(event["id"])
        assert ids, topic


class System:
    """As real processes."""

    def __init__(self, folder, broker=None, **options):
        self.folder, self.broker, self.processes = folder, broker, {}
        self._lines_before = {}
        self.case = write_case(folder / "case", TWO_PLANTS)
        self.prefix = f"t{uuid.uuid4().hex[:8]}."
        settings = {
            "port": free_port(),
            "topic_prefix": self.prefix,
            "partitions": 2,
            "max_message_bytes": 2000,
        }
        settings |= {
            "max_submission_bytes": 100_000,
            **({"kafka": broker.address} if broker else {}),
            **QUICK,
            **options,
        }
        self.settings = settings = {name: value for name, value in settings.items() if value is not None}
        self.env = os.environ | {f"CASCADE_{name.upper()}": str(value) for name, value in settings.items()}
        self.url = f"http://127.0.0.1:{settings['port']}"
        self.http = httpx.Client(base_url=self.url, timeout=PATIENCE, trust_env=False)
        self.names = SERVICES if broker else ("up",)

    def start(self, *names):
        """On Kafka each start has a new, empty working folder."""
        for name in names or self.names:
            (home := self.folder / uuid.uuid4().hex).mkdir()
            command = (
                ["up", self.case, "--data", self.folder / "data"]
                if name == "up"
                else ["service", name.rstrip("2")]
            )
            with (self.folder / f"{name}.log").open("a") as log:
                self._lines_before[name] = (self.folder / f"{name}.log").read_text().count("\n")
                env = self.env if name in ("up", "web") else self.env | {"CASCADE_PORT": "0"}
                self.processes[name] = subprocess.Popen(
                    [CASCADE, *command], cwd=home, env=env, stdout=subprocess.DEVNULL, stderr=log
                )

    def stop(self, *names, how=signal.SIGTERM):
        processes = [self.processes.pop(name) for name in names or list(self.processes)]
        for process in processes:
            process.send_signal(how)
        try:
            return [process.wait(PATIENCE) for process in processes]
        finally:
            for process in processes:
                process.kill()

    @contextmanager
    def solvers_paused(self, service):
        """So that a solve, however small, is still running when the test acts on it."""
        parent = self.processes[self.process_of(service)].pid
        children = subprocess.run(["pgrep", "-P", str(parent)], capture_output=True).stdout.split()

        def tell(how):
            for child in children:
                with suppress(ProcessLookupError):
                    os.kill(int(child), how)

        tell(signal.SIGSTOP)
        try:
            yield
        finally:
            tell(signal.SIGCONT)

    def all_ready(self):
        """Whether every process has read the log since it was last started."""
        return all(
            any(line["message"] == "ready" for line in self.logs(name)[self._lines_before[name] :])
            for name in self.processes
        )

    def process_of(self, service):
        return service if self.broker else "up"

    def logs(self, name):
        lines = (self.folder / f"{self.process_of(name)}.log").read_text().split("\n")[:-1]
        return [json.loads(line) for line in lines]

    def cascade(self, *arguments):
        where = [] if self.broker else ["--url", self.url]
        return subprocess.run(
            [CASCADE, *map(str, arguments), *where],
            env=self.env,
            capture_output=True,
            text=True,
            timeout=PATIENCE,
        )

    def get(self, path):
        try:
            response = self.http.get(path)
        except httpx.TransportError:
            return None
        return response.json() if response.is_success else None

    def post(self, feed, rows, **query):
        until(lambda: self.get("/healthz"), "the web service")
        return self.http.post(f"/api/feeds/{feed}", json=rows, params=query)

    def settled(self, facts_version=1):
        def complete():
            manifest = self.get("/api/plans/latest")
            return (
                manifest and manifest["complete"] and manifest["facts_version"] >= facts_version and manifest
            )

        return until(complete, f"a complete plan of facts version {facts_version}")

    def update(self, feed, rows, **query):
        response = self.post(feed, rows, **query)
        assert response.status_code == 200, response.text
        return self.settled(response.json()["facts_version"])

    def records(self, topic):
        """Partition, key and value of every committed message."""
        if not self.broker:
            with closing(sqlite3.connect(self.folder / "data" / "log.sqlite")) as db:
                return db.execute(
                    "SELECT 0, key, value FROM records WHERE topic = ? ORDER BY position", (topic,)
                ).fetchall()
        name, found = self.prefix + topic, []
        reading = {"isolation_level": "read_committed", "auto_offset_reset": "earliest"}
        with closing(KafkaConsumer(bootstrap_servers=self.broker.address, **reading)) as consumer:
            consumer.assign(parts := [TopicPartition(name, n) for n in consumer.partitions_for_topic(name)])
            ends = consumer.end_offsets(parts)
            while any(consumer.position(part) < end for part, end in ends.items()):
                found += [
                    (m.partition, m.key, m.value) for batch in consumer.poll(100).values() for m in batch
                ]
        return found

    def events(self, topic, kind=None):
        found, parts = [], {}
        for event in (json.loads(value) for _, _, value in self.records(topic) if value):
            if event["type"] == "part":
                (pieces := parts.setdefault(event["id"], {}))[event["index"]] = event["data"]
                if len(pieces) < event["count"]:
                    continue
                del parts[event["id"]]
                event = json.loads(
                    gzip.decompress(base64.b64decode("".join(pieces[n] for n in sorted(pieces))))
                )
            found.append(event)
        return [event for event in found if kind in (None, event["type"])]

    def produce(self, topic, records):
        """As an outside system would. The embedded log has one writer, so it is stopped meanwhile."""
        if self.broker:
            with closing(
                KafkaProducer(bootstrap_servers=self.broker.address, max_request_size=2**24)
            ) as producer:
                for sent in [
                    producer.send(self.prefix + topic, value, key, partition=n) for n, key, value in records
                ]:
                    sent.get(PATIENCE)
            return
        assert not self.processes
        with closing(sqlite3.connect(self.folder / "data" / "log.sqlite")) as db, db:
            (end,) = db.execute(
                "SELECT coalesce(max(position), 0) FROM ends WHERE topic = ?", (topic,)
            ).fetchone()
            rows = [(topic, end + n, key, time.time(), value) for n, (_, key, value) in enumerate(records)]
            db.executemany("INSERT INTO records VALUES (?, ?, ?, ?, ?)", rows)
            db.execute("INSERT OR REPLACE INTO ends VALUES (?, ?)", (topic, end + len(rows)))


class InProcess(System):
    """What `cascade up` runs on the embedded log, in threads, so that a start imports nothing again."""

    def __init__(self, folder, log=SqliteLog, **options):
        super().__init__(folder, **options)
        self._open_log = log

    def start(self, *names):
        options, self._stopping = Options(**self.settings), threading.Event()
        self._handler = logging.FileHandler(self.folder / "up.log")
        self._handler.setFormatter(JsonLines(None))
        logger.addHandler(self._handler)
        logger.setLevel(logging.INFO)
        self.log, self._listener = self._open_log(self.folder / "data"), listen(options)
        arguments = submission_of(self.case, "master"), options, self.log, self._listener, self._stopping
        self.processes["up"] = threading.Thread(target=run_embedded, args=arguments, daemon=True)
        self.processes["up"].start()

    def stop(self, *names):
        if self.processes:
            self._stopping.set()
            self.processes.pop("up").join(PATIENCE)
            logger.removeHandler(self._handler)
            logger.setLevel(logging.NOTSET)
            for resource in (self._handler, self._listener, self.log):
                resource.close()
