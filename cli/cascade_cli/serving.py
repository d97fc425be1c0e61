"""The commands that run the services, and those that talk to them."""

import json
import os
import secrets
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from cascade_cli import printing, reporting
from cascade_cli.flags import CONNECTION, with_options
from cascade_cli.run import case_name, refusing_bad_input
from cascade_planning.api.internal.faults import InputError, suggestion
from cascade_schemas.topics import FEEDS
from cascade_services.clients.base import Client, UnreachableError
from cascade_services.config.options import Options

app = typer.Typer()
Url = Annotated[
    str | None, typer.Option(envvar="CASCADE_URL", help="Of `cascade up`, or of the web service.")
]


@app.command()
@refusing_bad_input
@with_options()
def up(
    options: Options,
    case: Annotated[Path, typer.Argument(metavar="CASE", help="Loaded if the log has no facts yet.")],
    data: Annotated[
        Path | None,
        typer.Option(metavar="DIR", envvar="CASCADE_DATA", help="Default: data/ and the case's name."),
    ] = None,
) -> None:
    """Run every service and the HTTP routes, on an embedded log or on Kafka."""
    _stop_cleanly_while_starting()
    from cascade_planning.api.internal.cases import load
    from cascade_services.clients.files import submission_of
    from cascade_services.launch.run import run_all

    printing.faults(load(case, "enterprise")[1])
    folder = data or Path("data", case_name(case))
    run_all(submission_of(case, "master"), options, folder, lambda url: printing.say(f"Serving on {url}"))


@app.command()
@refusing_bad_input
@with_options()
def service(options: Options, name: Annotated[str, typer.Argument(help="See docs/services.md.")]) -> None:
    """Run one service on Kafka."""
    _stop_cleanly_while_starting()
    from cascade_services.launch.run import run_service
    from cascade_services.launch.wiring import makers

    names = list(makers(options))
    if name not in names:
        raise InputError.at("NAME", f"{name!r} is not one of {', '.join(names)}{suggestion(name, names)}")
    if not options.kafka:
        raise InputError.at("--kafka", "is needed; with no broker, use `cascade up`")
    run_service(name, options)


@app.command()
@refusing_bad_input
@with_options(CONNECTION)
def send(
    options: Options,
    file: Annotated[Path, typer.Argument(help="CSV, a workbook, JSON, or for the master feed a whole case.")],
    feed: Annotated[str, typer.Option(help=f"One of {', '.join(FEEDS)}.")],
    url: Url = None,
    as_of: Annotated[
        str | None, typer.Option(help="When the figures were made, such as 2026-12-01T09:00Z.")
    ] = None,
    submission_id: Annotated[str | None, typer.Option("--id", help="Makes it safe to send twice.")] = None,
    replace: Annotated[bool, typer.Option("--replace", help="Delete the table's other rows.")] = False,
    defaults: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="COLUMN=VALUE", help="For a column that the file lacks, such as site."),
    ] = None,
    if_empty: Annotated[bool, typer.Option("--if-empty", help="Only if there are no facts yet.")] = False,
    wait: Annotated[
        bool, typer.Option("--wait", help="Wait for the replan, and show what it changed.")
    ] = False,
    settled: Annotated[
        bool, typer.Option("--settled", help="Wait until the plan is settled, and show each version.")
    ] = False,
) -> None:
    """Send an update, and wait until it is accepted or refused."""
    from cascade_services.clients.files import submission_of

    if feed not in FEEDS:
        raise InputError.at("--feed", f"{feed!r} is not one of {', '.join(FEEDS)}{suggestion(feed, FEEDS)}")
    if not all("=" in pair for pair in defaults or ()):
        raise InputError.at("--set", "takes COLUMN=VALUE, such as site=europe")
    values = dict(pair.split("=", 1) for pair in defaults or ())
    submission = submission_of(file, feed, id=submission_id, as_of=as_of, replace=replace, defaults=values)
    with _client(url, options) as client:
        if if_empty and client.has_facts():
            printing.say("There are facts already, so nothing is sent.")
            return
        receipt = client.send(feed, submission)
        reporting.receipt(receipt)
        if wait or settled:
            _await_replan(client, receipt["facts_version"], settled)


@app.command()
@refusing_bad_input
@with_options(CONNECTION)
def watch(
    options: Options,
    site: Annotated[str, typer.Option()],
    url: Url = None,
    once: Annotated[bool, typer.Option("--once", help="Show what is current, and stop.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Whole events, one a line.")] = False,
) -> None:
    """Show a site's current targets, campaigns and schedule, and each new version."""
    with _client(url, options) as client:
        for event in client.watch(site, once):
            if as_json:
                typer.echo(json.dumps(event))
            else:
                reporting.site_event(event)


@app.command()
@refusing_bad_input
@with_options((*CONNECTION, "partitions", "replication", "retention_hours"))
def topics(options: Options) -> None:
    """Create the topics that are missing, waiting for the broker if need be."""
    from cascade_services.log.kafka_topics import ensure_topics

    if not options.kafka:
        raise InputError.at("--kafka", "is needed")
    ensure_topics(options, threading.Event())
    printing.say("The topics exist.")


@app.command()
@refusing_bad_input
def secret(files: Annotated[list[Path], typer.Argument(metavar="FILE...")]) -> None:
    """Write a random token to each file that has none. Its folder decides who may read it."""
    for file in files:
        try:
            if not file.exists() or not file.read_bytes():
                file.write_text(secrets.token_urlsafe(32), encoding="ascii")
        except OSError as error:
            raise InputError.at(file, f"cannot be written: {error.strerror}") from None


def _await_replan(client: Client, facts_version: int, until_settled: bool) -> None:
    shown = 0
    for manifest in filter(None, client.manifests()):
        if manifest["facts_version"] >= facts_version:
            if manifest["version"] > shown:
                reporting.replan(manifest)
            elif manifest.get("settled"):
                printing.say(f"Plan {shown} is settled.")
            shown = manifest["version"]
            if manifest.get("settled", True) or not until_settled:
                return
        failure = manifest["failure"]
        if failure and failure["facts_version"] >= facts_version:
            reporting.failure(failure)
            raise typer.Exit(3 if failure["status"] == "infeasible" else 4)


def _stop_cleanly_while_starting() -> None:
    """The imports take seconds, and nothing needs saving until they are done."""
    signal.signal(signal.SIGTERM, lambda *_: os._exit(0))


@contextmanager
def _client(url: str | None, options: Options) -> Iterator[Client]:
    if bool(url) == bool(options.kafka):
        raise InputError.at("--url or --kafka", "give exactly one")
    try:
        if url:
            from cascade_services.clients.over_http import HttpClient

            yield HttpClient(url, options)
        else:
            from cascade_services.clients.over_kafka import KafkaClient

            yield KafkaClient(options)
    except UnreachableError as error:
        printing.warn(str(error), "error")
        raise typer.Exit(5) from None
