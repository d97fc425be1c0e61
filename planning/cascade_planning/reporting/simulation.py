"""One HTML file that plots a simulation's policies side by side."""

from cascade_planning.reporting.figures import SIMULATED
from cascade_planning.reporting.report import standing_alone
from cascade_schemas.simulation import Simulation


def simulation_report(result: Simulation) -> bytes:
    """It needs nothing installed and no network."""
    data = result.model_dump(mode="json", exclude={"seconds"}) | {"labels": SIMULATED}
    return standing_alone(data, ("dom.js", "charts.js", "simulation.js"))
