"""A one-node Apache Kafka on loopback, for development and tests. It needs Java 17 and Maven."""

import argparse
import shutil
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

HERE = Path(__file__).resolve().parent
HOME = HERE.parent.parent / ".kafka"
NEEDS = "Kafka needs Java 17 or later and Maven; on Debian, apt install default-jre-headless maven"
CLUSTER = "Y2FzY2FkZS1kZXYtMDAwMQ"


def can_run() -> bool:
    """Whether there is Java, and the jars or Maven to fetch them."""
    return bool(shutil.which("java") and (shutil.which("mvn") or (HOME / "lib" / "ready").exists()))


def fetch() -> Path:
    """The jars, fetched once for each pom."""
    lib, pom = HOME / "lib", HERE / "pom.xml"
    if not (lib / "ready").exists() or (lib / "ready").read_bytes() != pom.read_bytes():
        shutil.rmtree(lib, ignore_errors=True)
        goal = ["dependency:copy-dependencies", f"-DoutputDirectory={lib}"]
        subprocess.run(["mvn", "--quiet", "--batch-mode", "--file", pom, *goal], check=True)
        shutil.copy(pom, lib / "ready")
    return lib


def free_port() -> int:
    """A port of the loopback that nothing listens on."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Broker:
    """A broker that keeps its data and its log in one folder."""

    def __init__(self, folder: Path, port: int | None = None, secure: dict[str, str] | None = None) -> None:
        """`secure` adds a SASL_SSL listener, with these settings."""
        self.folder, self.port, self.secure_port = folder, port or free_port(), free_port()
        self.address = f"127.0.0.1:{self.port}"
        self._process: subprocess.Popen[bytes] | None = None
        self._java = [
            "java",
            "-Xmx512m",
            "-XX:TieredStopAtLevel=1",
            "-XX:+UseSerialGC",
            "-cp",
            f"{fetch()}/*",
        ]
        controller = f"127.0.0.1:{free_port()}"
        listeners = f"PLAINTEXT://{self.address}" + (
            f",SASL_SSL://127.0.0.1:{self.secure_port}" if secure else ""
        )
        settings = {
            "process.roles": "broker,controller",
            "node.id": 1,
            "controller.quorum.voters": f"1@{controller}",
            "controller.listener.names": "CONTROLLER",
            "listeners": f"{listeners},CONTROLLER://{controller}",
            "advertised.listeners": listeners,
            "listener.security.protocol.map": "PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,SASL_SSL:SASL_SSL",
            "log.dirs": folder / "data",
            "auto.create.topics.enable": "false",
            "group.initial.rebalance.delay.ms": 0,
            "offsets.topic.num.partitions": 2,
            "offsets.topic.replication.factor": 1,
            "transaction.state.log.num.partitions": 2,
            "transaction.state.log.replication.factor": 1,
            "transaction.state.log.min.isr": 1,
            "share.coordinator.state.topic.replication.factor": 1,
            "share.coordinator.state.topic.min.isr": 1,
            "log.cleaner.backoff.ms": 1000,
            "log.cleaner.dedupe.buffer.size": 2**25,
        }
        folder.mkdir(parents=True, exist_ok=True)
        self._config = folder / "server.properties"
        self._config.write_text(
            "".join(f"{key}={value}\n" for key, value in (settings | (secure or {})).items())
        )

    def start(self) -> None:
        """Start it, and return once it serves."""
        if not (self.folder / "data" / "meta.properties").exists():
            tool = [
                "kafka.tools.StorageTool",
                "format",
                "--cluster-id",
                CLUSTER,
                "--config",
                str(self._config),
            ]
            subprocess.run([*self._java, *tool], check=True, capture_output=True)
        log = self.folder / "broker.log"
        with log.open("w") as file:
            self._process = subprocess.Popen(
                [*self._java, "kafka.Kafka", self._config], stdout=file, stderr=file
            )
        while "Kafka Server started" not in log.read_text():
            if self._process.poll() is not None:
                raise RuntimeError(f"Kafka did not start:\n{log.read_text()[-2000:]}")
            time.sleep(0.2)

    def stop(self, kill: bool = False) -> None:
        """Shut it down, or with `kill` end it at once."""
        if self._process:
            self._process.send_signal(signal.SIGKILL if kill else signal.SIGTERM)
            self._process.wait()


def main() -> None:
    """Run a broker until it is interrupted."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--port", type=int, default=9092)
    parser.add_argument("--fetch", action="store_true", help="only fetch the jars")
    arguments = parser.parse_args()
    if not can_run():
        sys.exit(NEEDS)
    if arguments.fetch:
        fetch()
        return
    broker = Broker(HOME / "dev", arguments.port)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        broker.start()
        print(f"Kafka is on {broker.address}, with its data in {broker.folder}. Ctrl-C stops it.", flush=True)
        signal.pause()
    except KeyboardInterrupt:
        pass
    finally:
        broker.stop()


if __name__ == "__main__":
    main()
