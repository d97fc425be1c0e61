"""How a deployment is set up. Each option is a flag, or the variable CASCADE_ and its name."""

import ssl
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, SecretStr, model_validator

from cascade_schemas.base import Frozen
from cascade_schemas.topics import PREFIX

Seconds = Annotated[float, Field(gt=0, le=1e6)]


class Options(Frozen):
    """The settings of the services, and of the commands that talk to them."""

    kafka: Annotated[str, Field(pattern=r"^[^,\s/]+:[0-9]{1,5}(,[^,\s/]+:[0-9]{1,5})*$")] | None = None
    """Brokers, as HOST:PORT with commas between."""
    topic_prefix: Annotated[str, Field(pattern=r"^[A-Za-z0-9._-]{1,100}$")] = PREFIX
    """Also starts the names of consumer groups and transactional ids."""
    tls: bool = False
    """Encrypt Kafka connections, and verify the brokers."""
    tls_ca: Path | None = None
    """The brokers' certificate authority. Blank: the system's. It turns TLS on."""
    tls_cert: Path | None = None
    """A client certificate. It turns TLS on."""
    tls_key: Path | None = None
    """Its key, if that is in another file."""
    sasl_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"] = "PLAIN"
    sasl_username: str | None = None
    """It turns SASL on."""
    sasl_password: SecretStr | None = None
    partitions: Annotated[int, Field(ge=1, le=1000)] = 6
    """Of the site topics, when they are first created. It caps the number of workers of a site service."""
    replication: Annotated[int, Field(ge=1, le=100)] | None = None
    """Of the topics, when they are first created. Blank: the broker's default."""
    retention_hours: Annotated[float, Field(gt=0, le=1e6)] = 24
    """How long history is kept. The current facts and plans are always kept."""
    max_message_bytes: Annotated[int, Field(ge=2_000, le=1_000_000)] = 900_000
    """Larger events travel in parts."""
    max_submission_bytes: Annotated[int, Field(ge=1_000, le=16_000_000)] = 16_000_000
    seed: Annotated[int, Field(ge=0)] = 0
    """Of the searches. The same facts, seed, effort and workers give the same plan."""
    effort: Annotated[float, Field(gt=0, le=1e6)] = 1
    """How much each search does. 2 is twice the default."""
    workers: Annotated[int, Field(ge=1, le=1000)] | None = None
    """Solver processes for one search. Blank: the machine's cores."""
    quiet_seconds: Seconds = 0.3
    """A replan starts once no update has come for this long..."""
    max_delay_seconds: Seconds = 5
    """...or once an update has waited this long."""
    clock_minutes: Annotated[int, Field(ge=1, le=1440)] = 60
    """Under the case's `follow_clock`, how often the present moves on."""
    quick_seconds: Seconds = 1
    """How much a repair searches before it is published, in seconds' worth of work at effort 1."""
    solve_seconds: Seconds = 600
    """The hard stop on any one enterprise search."""
    site_seconds: Seconds = 20
    """The hard stop on one site's campaigns, and on its schedule."""
    host: str = "127.0.0.1"
    """Where HTTP listens. Any address but loopback needs a token."""
    port: Annotated[int, Field(ge=0, le=65535)] = 8080
    """A service other than `web` takes a free one unless this is given, and logs it."""
    token: SecretStr | None = None
    """Required of HTTP clients as `Authorization: Bearer TOKEN`."""
    token_file: Path | None = None
    """A file that holds the token."""

    @model_validator(mode="before")
    @classmethod
    def _token_from_its_file(cls, given: dict[str, Any]) -> dict[str, Any]:
        if not given.get("token_file") or given.get("token"):
            return given
        try:
            return given | {"token": Path(given["token_file"]).read_text(encoding="utf-8").strip()}
        except OSError as error:
            raise ValueError(
                f"the token file {given['token_file']} cannot be read: {error.strerror}"
            ) from None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.sasl_username is None) != (self.sasl_password is None):
            raise ValueError("SASL needs both a username and a password")
        if self.token is not None and not self.token.get_secret_value().strip():
            raise ValueError("the token is blank")
        try:
            self.tls_context()
        except OSError as error:
            raise ValueError(f"the TLS files cannot be used: {error}") from None
        return self

    def tls_context(self) -> ssl.SSLContext | None:
        """For Kafka connections. None if TLS is off."""
        if not (self.tls or self.tls_ca or self.tls_cert):
            return None
        context = ssl.create_default_context(cafile=self.tls_ca)
        if self.tls_cert:
            context.load_cert_chain(self.tls_cert, self.tls_key)
        return context

    def connection(self) -> dict[str, Any]:
        """Arguments that aiokafka and kafka-python both take."""
        context = self.tls_context()
        protocol = ("SASL_" if self.sasl_password else "") + ("SSL" if context else "PLAINTEXT")
        arguments = {"bootstrap_servers": (self.kafka or "").split(","), "security_protocol": protocol}
        login = self.sasl_password and {
            "sasl_mechanism": self.sasl_mechanism,
            "sasl_plain_username": self.sasl_username,
            "sasl_plain_password": self.sasl_password.get_secret_value(),
        }
        return arguments | {"ssl_context": context} | (login or {})
