"""What every service answers over HTTP: whether it is alive, whether it is ready, and its metrics."""

import warnings
from importlib.metadata import version

from fastapi import FastAPI, Response
from prometheus_client import CONTENT_TYPE_LATEST
from pydantic.warnings import UnsupportedFieldAttributeWarning

from cascade_services.http.guard import Guard, Refused
from cascade_services.http.scrape import Scrape


def health_app(scrape: Scrape) -> FastAPI:
    """An application with only these routes, behind the guard."""
    # FastAPI causes this warning and hides it, but not for models that are built at their first use.
    warnings.filterwarnings("ignore", category=UnsupportedFieldAttributeWarning)
    app = FastAPI(title="Cascade", version=version("cascade-planner"), docs_url=None, redoc_url=None)
    app.add_middleware(Guard, options=scrape.hosts[0].service.options)

    @app.get("/livez", tags=["health"])
    async def alive() -> dict[str, str]:
        """It fails only if a restart would help, so not while the broker is away."""
        stuck = [host.name for host in scrape.hosts if host.stuck()]
        if stuck:
            raise Refused(503, f"{', '.join(stuck)} has stopped making progress")
        return {"status": "ok"}

    @app.get("/healthz", tags=["health"])
    @app.get("/readyz", tags=["health"])
    async def ready() -> dict[str, str]:
        """Whether the log has been read."""
        if not all(host.ready.is_set() for host in scrape.hosts):
            raise Refused(503, "still reading the log")
        return {"status": "ok"}

    @app.get("/metrics", tags=["health"])
    def metrics() -> Response:
        """For Prometheus."""
        return Response(scrape.text(), media_type=CONTENT_TYPE_LATEST)

    return app
