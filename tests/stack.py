"""docker-compose.yml as local processes. Only addresses and paths differ, and all are on loopback."""

import os
import re
import shlex
import shutil
import subprocess
import sys

import httpx
import yaml

from broker import free_port
from paper import ROOT
from systems import PATIENCE, QUICK, until
from tools import tool

SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
OURS = {name: spec for name, spec in SERVICES.items() if spec["image"].startswith("cascade")}


class Stack:
    def __init__(self, folder, broker):
        self.folder, self.broker, self.processes = folder, broker, {}
        self.ports = {name: free_port() for name in (*OURS, "prometheus")}
        self.http = httpx.Client(timeout=PATIENCE, trust_env=False)
        plain = {k: v for k, v in os.environ.items() if k != "PYTHONPATH"}
        quick = {f"CASCADE_{name.upper()}": str(value) for name, value in QUICK.items()}
        self._env = plain | quick | {"PATH": f"{folder / 'venv' / 'bin'}{os.pathsep}{plain['PATH']}"}

    def install(self):
        """As the Dockerfile does, from only the files that it copies."""
        app = self.folder / "app"
        subprocess.run([sys.executable, "-m", "venv", self.folder / "venv"], check=True)
        for verb, *words in map(
            shlex.split, filter(None, (ROOT / "infra" / "Dockerfile").read_text().split("\n"))
        ):
            for source in words[:-1] if verb == "COPY" else ():
                app.mkdir(exist_ok=True)
                (shutil.copytree if (ROOT / source).is_dir() else shutil.copy)(ROOT / source, app / words[-1])
            if verb == "RUN" and words[0] == "pip":
                subprocess.run(words, cwd=app, env=self._env, check=True, capture_output=True)
        for path in re.findall(r"/secrets/\w+", (ROOT / "infra" / "Dockerfile").read_text()):
            (self.folder / path[1:]).mkdir(parents=True)

    def up(self):
        waiting = list(OURS)
        while waiting:
            name = until(lambda: next((name for name in waiting if self._may_start(name)), None), waiting)
            waiting.remove(name)
            self.start(name)

    def start(self, name):
        given = {key: self._local(value, name) for key, value in OURS[name].get("environment", {}).items()}
        self._spawn(name, ["cascade", *(self._local(word, name) for word in OURS[name]["command"])], given)
        return self.processes[name]

    def start_prometheus(self):
        shutil.copytree(ROOT / "infra" / "prometheus", home := self.folder / "prometheus")
        config = yaml.safe_load(self._local((home / "prometheus.yml").read_text(), "prometheus", ports=False))
        (job,) = config["scrape_configs"]
        names = [target.partition(":")[0] for target in job["static_configs"][0]["targets"]]
        names += job.pop("dns_sd_configs")[0]["names"]
        job["static_configs"] = [
            {"targets": [f"127.0.0.1:{self.ports[name]}"], "labels": {"__meta_dns_name": name}}
            for name in names
        ]
        config["global"]["scrape_interval"] = "2s"
        (home / "prometheus.yml").write_text(yaml.safe_dump(config))
        flags = {"config.file": home / "prometheus.yml", "storage.tsdb.path": home / "data"}
        flags["web.listen-address"] = f"127.0.0.1:{self.ports['prometheus']}"
        self._spawn(
            "prometheus", [tool("prometheus"), *(f"--{key}={value}" for key, value in flags.items())], {}
        )

    def get(self, name, path, **params):
        token = {"Authorization": f"Bearer {self.token()}"}
        try:
            response = self.http.get(
                f"http://127.0.0.1:{self.ports[name]}{path}", params=params, headers=token
            )
        except httpx.TransportError:
            return None
        return response.json() if response.is_success else None

    def query(self, expression):
        answer = self.get("prometheus", "/api/v1/query", query=expression)
        return [(row["metric"], float(row["value"][1])) for row in answer["data"]["result"]] if answer else []

    def token(self):
        return (self.folder / "secrets" / "token" / "token").read_text()

    def down(self):
        for process in self.processes.values():
            process.kill()
            process.wait()

    def _may_start(self, name):
        for other, need in OURS[name].get("depends_on", {}).items():
            if other in OURS and other not in self.processes:
                return False
            if other in OURS and need["condition"] == "service_healthy":
                check = [self._local(word, other) for word in OURS[other]["healthcheck"]["test"][1:]]
                if not self.get(other, "/readyz") or subprocess.run(check, env=self._env).returncode:
                    return False
            elif other in OURS and (status := self.processes[other].poll()) != 0:
                assert status is None, (self.folder / f"{other}.log").read_text()
                return False
        return True

    def _local(self, text, name, ports=True):
        text = text.replace("kafka:9092", self.broker.address).replace("0.0.0.0", "127.0.0.1")
        text = re.sub(r"\b8080\b", str(self.ports[name]), text) if ports else text
        return re.sub(r"(?<![\w/])/(secrets|app)/", rf"{self.folder}/\1/", text)

    def _spawn(self, name, command, given):
        with (self.folder / f"{name}.log").open("a") as log:
            self.processes[name] = subprocess.Popen(
                command, cwd=self.folder, env=self._env | given, stdout=log, stderr=log
            )
