"""Where a made material ends up: the least of it that other materials hold, and how soon."""

from collections import defaultdict

from cascade_planning.enterprise.data.keys import Place
from cascade_planning.enterprise.data.network import Network


class Echelons:
    """No lane or recipe can raise the total content or beat the lead times, so the cuts are valid."""

    def __init__(self, data: Network) -> None:
        self._data = data
        self._rows = list(data.line_tasks.values())
        outside = {m for origin, _, m in data.lanes if not data.keeps_stock(origin, m)}
        outside |= {row.material for row in data.case.storage if row.on_demand}
        makers = defaultdict(list)
        for number, row in enumerate(self._rows):
            for material in data.outputs[row.task]:
                makers[material].append(number)
        self.makers = {material: tasks for material, tasks in makers.items() if material not in outside}
        """The line tasks of each material that can be had in no other way."""
        self._in_order = sorted(
            self.makers, key=lambda m: max(data.level[self._rows[k].task] for k in makers[m])
        )
        wanted = {material for row in self._rows for material in data.inputs[row.task]}
        self._wanted = wanted | {material for _, material in data.penalties}
        self._lanes_from: defaultdict[Place, list[tuple[str, int]]] = defaultdict(list)
        for (origin, destination, material), lane in data.lanes.items():
            lags = [
                data.arrival(lane, t) - t
                for t in data.grid.intervals
                if data.arrival(lane, t) <= data.grid.count
            ]
            if lags:
                self._lanes_from[origin, material].append((destination, min(lags)))

    def of(self, material: str) -> tuple[dict[str, float], dict[Place, int]]:
        """The content of each material that holds some, and the intervals to each place that it can reach."""
        content = {material: 1.0}
        for product in self._in_order:
            if product != material and product in self._wanted:
                least = min(self._content_by(task, product, content) for task in self.makers[product])
                if least:
                    content[product] = least
        return content, self._leads(material, content)

    def _content_by(self, task: int, product: str, content: dict[str, float]) -> float:
        """A task with several useful outputs passes on no content, which is safe."""
        row, data = self._rows[task], self._data
        if len(self._wanted & data.outputs[row.task].keys()) > 1:
            return 0.0
        inputs = data.inputs[row.task]
        taken = sum(inputs[name] * share for name, share in content.items() if name in inputs)
        return taken * row.batch_size / data.made_by(row)[product] if taken else 0.0

    def _leads(self, material: str, content: dict[str, float]) -> dict[Place, int]:
        data, leads = self._data, dict[Place, int]()
        waiting = [((self._rows[task].site, material), 0) for task in self.makers[material]]
        while waiting:
            place, lead = waiting.pop()
            if lead >= leads.get(place, lead + 1):
                continue
            leads[place] = lead
            waiting += [((to, place[1]), lead + lag) for to, lag in self._lanes_from.get(place, ())]
            for row in self._rows:
                if row.site == place[0] and place[1] in data.inputs[row.task]:
                    waiting += [
                        ((row.site, name), lead) for name in data.outputs[row.task] if name in content
                    ]
        return leads
