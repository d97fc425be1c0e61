"""A campaign plan replayed batch by batch."""

from collections import defaultdict

from cascade_planning.audit.demand import Order, Service
from cascade_planning.audit.facts import Facts
from cascade_planning.audit.report import summed
from cascade_planning.audit.timeline import Move, Work
from cascade_schemas.campaigns import Campaign, CampaignPlan
from cascade_schemas.case import Case
from cascade_schemas.rows import Stock
from cascade_schemas.targets import Inbound, SiteTargets


def batches_of(facts: Facts, plan: CampaignPlan) -> list[Work]:
    work = []
    for row in plan.campaigns:
        spec = facts.line_tasks[row.site, row.line, row.task]
        for start in (row.start_hour + k * spec.cycle_hours for k in range(row.batches)):
            work.append(
                (
                    row.line,
                    row.task,
                    spec.batch_size,
                    start,
                    start + (spec.processing_hours or spec.cycle_hours),
                )
            )
    return work


def arrivals(facts: Facts, site: str, targets: SiteTargets | None) -> defaultdict[str, list[Move]]:
    moves: defaultdict[str, list[Move]] = defaultdict(list)
    rows: list[Stock | Inbound] = [*facts.case.stock, *(targets.inbound if targets else ())]
    for row in rows:
        if row.site == site:
            moves[row.material].append((max(facts.now, facts.hour(row.arrives)), row.quantity))
    return moves


class SiteReplay(Facts):
    def __init__(self, case: Case, site: str, targets: SiteTargets | None, plan: CampaignPlan) -> None:
        super().__init__(case)
        self.site, self.targets, self.plan = site, targets, plan
        if asked := case.settings.campaign_intervals:
            self.horizon = min(self.horizon, self.first - 1 + asked)
        elif targets is not None:
            year_end = self.end(self.first - 1) + 366 * 24
            self.horizon = max(self.first, sum(self.end(t + 1) <= year_end for t in range(self.horizon)))
        self.intervals = range(self.first, self.horizon + 1)

    def replay(self) -> None:
        """Only for a plan whose rows all name things that exist."""
        self.lines: defaultdict[str, list[Campaign]] = defaultdict(list)
        for row in sorted(self.plan.campaigns, key=lambda row: row.start_hour):
            self.lines[row.line].append(row)
        self.work = batches_of(self, self.plan)
        self.finished = summed(((line, task, self.closing(end)), 1.0) for line, task, _, _, end in self.work)
        self.moves = self._moves()
        self.stock: dict[tuple[str, int], float] = {}
        for material, moves in self.moves.items():
            changes, level = summed((self.closing(hour), amount) for hour, amount in moves), 0.0
            for interval in self.intervals:
                level = self.stock[material, interval] = level + changes.get(interval, 0.0)
        sent = summed(
            ((r.site, r.material, r.interval), r.quantity) for r in self.plan.deliveries if r.kind == "demand"
        )
        backlog = self.targets is not None or self.settings.unmet_demand == "backlog"
        self.service = Service(self.orders(), sent, self.horizon, backlog)
        self.behind = self._behind()

    def sequence(self, line: str) -> list[tuple[str, float, Campaign]]:
        """Each row of a line, after the task and end of the one before it."""
        rows = self.lines[line]
        last = next(
            (row.last_task for row in self.case.lines if (row.site, row.line) == (self.site, line)), ""
        )
        before = [(last, 0.0), *((row.task, row.end_hour) for row in rows)]
        return [(task, end, row) for (task, end), row in zip(before, rows, strict=False)]

    def under_way(self) -> list[Work]:
        """Each line's batches that began before the present, the latest first."""
        work = []
        for state in self.case.lines:
            spec = self.line_tasks.get((state.site, state.line, state.last_task))
            if state.site == self.site and state.last_start and spec:
                hours = spec.processing_hours or spec.cycle_hours
                count = min(max(1, state.last_batches), int(hours / spec.cycle_hours) + 1)
                starts = (self.hour(state.last_start) - k * spec.cycle_hours for k in range(count))
                work += [(state.line, spec.task, spec.batch_size, start, start + hours) for start in starts]
        return work

    def orders(self) -> list[Order]:
        if self.targets is not None:
            rows = (row for row in self.targets.outbound if row.late_penalty and row.quantity)
            orders = [(self.site, row.material, row.interval, row.quantity, row.late_penalty) for row in rows]
        else:
            orders = [
                (row.site, row.material, self.containing(self.hour(row.date)), row.quantity, row.penalty)
                for row in self.case.demand
                if row.site == self.site
            ]
        return [order for order in orders if order[2] in self.intervals]

    def _moves(self) -> dict[str, list[Move]]:
        moves = arrivals(self, self.site, self.targets)
        for _, task, size, start, end in self.work:
            for material, ratio in self.recipes[task]:
                moves[material].append((end if ratio > 0 else start, ratio * size))
        for row in self.plan.deliveries:
            moves[row.material].append((self.end(row.interval), -row.quantity))
        return {
            material: rows
            for material, rows in moves.items()
            if not self.store(self.site, material).on_demand
        }

    def _behind(self) -> dict[tuple[str, str, int], float]:
        """Batches behind the production targets, by line, task and interval."""
        rows = self.targets.production_targets if self.targets else ()
        due = summed(((row.line, row.task, row.interval), row.batches) for row in rows)
        behind = {}
        for line, task in dict.fromkeys(key[:2] for key in due):
            lag = 0.0
            for interval in self.intervals:
                lag += due.get((line, task, interval), 0) - self.finished.get((line, task, interval), 0)
                if lag > 0:
                    behind[line, task, interval] = lag
        return behind
