"""A site's consumer in plain kafka-python: python site_consumer.py HOST:PORT SITE [TOPIC]"""

import base64
import gzip
import json
import sys

from kafka import KafkaConsumer


def targets_of(site, brokers, topic="cascade.targets"):
    """Yields the site's targets, each time whole and each time newer."""
    # With no group it starts from the beginning every time, and the topic always keeps the current targets.
    consumer = KafkaConsumer(
        topic, bootstrap_servers=brokers, auto_offset_reset="earliest", isolation_level="read_committed"
    )
    version, parts = 0, {}
    for message in consumer:
        if message.value is None or (message.key or b"").split(b"\x1f")[0] != site.encode():
            continue
        event = json.loads(message.value)
        if event["type"] == "part":
            parts[event["index"]] = event
            pieces = [parts.get(index, {}) for index in range(event["count"])]
            if any(piece.get("id") != event["id"] for piece in pieces):
                continue
            event = json.loads(gzip.decompress(base64.b64decode("".join(piece["data"] for piece in pieces))))
        if event["type"] == "targets" and event["version"] > version:
            version = event["version"]
            yield event


if __name__ == "__main__":
    for event in targets_of(sys.argv[2], sys.argv[1], *sys.argv[3:]):
        print(json.dumps({"version": event["version"], **event["targets"]}), flush=True)
