"""Write schemas/json/ from the event models."""

import json
from importlib.metadata import version
from pathlib import Path
from typing import Any

import yaml

from cascade_schemas.events import EVENTS, Submission
from cascade_schemas.topics import PREFIX, TOPICS

FOLDER = Path(__file__).with_name("json")
DIALECT = {"$schema": "https://json-schema.org/draft/2020-12/schema"}


def open_ended(node: Any) -> Any:
    """Later releases add fields, so a consumer that validates must allow for them."""
    if isinstance(node, dict):
        return {k: open_ended(v) for k, v in node.items() if (k, v) != ("additionalProperties", False)}
    return node


def schemas() -> dict[str, Any]:
    """The JSON Schema of each event, and of a submission."""
    sent = {name: open_ended(kind.model_json_schema(mode="serialization")) for name, kind in EVENTS.items()}
    return {
        name: DIALECT | schema
        for name, schema in (sent | {"submission": Submission.model_json_schema()}).items()
    }


def asyncapi() -> dict[str, Any]:
    """The AsyncAPI document of the topics."""
    channels = {
        name: {
            "address": PREFIX + name,
            "description": f"Key: {topic.key}." + (" Compacted." if topic.compacted else ""),
            "messages": {kind: {"$ref": f"#/components/messages/{kind}"} for kind in topic.types},
        }
        for name, topic in TOPICS.items()
    }
    actions = {
        name: "receive" if name.startswith("feed.") else "send"
        for name, topic in TOPICS.items()
        if topic.types
    }
    return {
        "asyncapi": "3.0.0",
        "info": {"title": "Cascade", "version": version("cascade-planner")},
        "defaultContentType": "application/json",
        "channels": channels,
        "operations": {
            name: {"action": action, "channel": {"$ref": f"#/channels/{name}"}}
            for name, action in actions.items()
        },
        "components": {
            "messages": {kind: {"name": kind, "payload": {"$ref": f"./{kind}.json"}} for kind in schemas()}
        },
    }


def files() -> dict[str, str]:
    """The text of each generated file, by name."""
    texts = {
        f"{name}.json": json.dumps(schema, indent=1, ensure_ascii=False) + "\n"
        for name, schema in schemas().items()
    }
    return texts | {"asyncapi.yaml": yaml.safe_dump(asyncapi(), sort_keys=False)}


def shapes() -> dict[str, str]:
    """Every field's type and whether it is required: all that a consumer or a sender can depend on."""
    found = {}
    for name, schema in schemas().items():
        for title, model in {name: schema, **schema.get("$defs", {})}.items():
            for field, spec in model.get("properties", {}).items():
                kind = {
                    key: value
                    for key, value in spec.items()
                    if key not in ("title", "description", "default")
                }
                need = "required" if field in model.get("required", ()) else "optional"
                found[f"{title}.{field}"] = f"{need} {json.dumps(kind, sort_keys=True)}"
    return found | {
        f"topic {name}.{kind}": topic.key for name, topic in TOPICS.items() for kind in topic.types
    }


def breaks(promised: dict[str, str], now: dict[str, str]) -> list[str]:
    """Fields that are gone or changed, and new ones that senders or stored events would lack."""
    models = {name.rpartition(".")[0] for name in promised}
    sent_by_others = models - set(EVENTS)
    demands = [
        n
        for n, shape in now.items()
        if n not in promised and shape.startswith("required") and n.rpartition(".")[0] in sent_by_others
    ]
    return [name for name, shape in promised.items() if now.get(name) != shape] + demands


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for file, text in files().items():
        (FOLDER / file).write_text(text, encoding="utf-8")
    # It only ever grows, so that regenerating cannot hide a break.
    promises = FOLDER / "promised.json"
    before = json.loads(promises.read_text()) if promises.exists() else {}
    if broken := breaks(before, shapes()):
        raise SystemExit(f"These changes would break a consumer: {', '.join(broken)}")
    promises.write_text(json.dumps(shapes(), indent=0, sort_keys=True) + "\n")
