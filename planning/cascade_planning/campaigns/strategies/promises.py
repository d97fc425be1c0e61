"""What the rest of the network counts on when a site changes its make orders."""

from collections import Counter, defaultdict
from itertools import pairwise

from cascade_planning.campaigns.data.line import FixedCampaign
from cascade_planning.campaigns.dispatching.dated_ledger import DatedLedger, unit_days_below
from cascade_planning.campaigns.dispatching.timetable import Timetable
from cascade_planning.campaigns.params import PARAMS

MARGIN = 1e-6
"""For the rounding of quantities, and of their integrals."""


class Promises:
    """All is measured against the timetable of the orders as `given`."""

    def __init__(self, given: Timetable) -> None:
        site, ledger = given.site, _ledger(given)
        self._site, self._given = site, ledger
        self.kept = not ledger.shortfalls and not ledger.violation
        """Whether the orders can be run as given. If not, it is more urgent to catch up than to save."""
        self.holding = ledger.holding
        self.least_saving = max(MARGIN, PARAMS.real_saving * (ledger.holding + _changeover_costs(given)))
        self._batches, self._ends = _batches(given), _last_rows(given)
        self._firm = _firm_rows(given)
        self._last_use: defaultdict[str, float] = defaultdict(lambda: site.grid.end(site.grid.count))
        for one in site.later_commitments:
            good_until = max(one.good_until, one.due + one.terms.lead_hours + one.terms.life_hours)
            self._last_use[one.material] = max(self._last_use[one.material], good_until)

    def are_kept_by(self, timetable: Timetable) -> bool:
        """Whether the orders of other sites, and this one's later orders, can all stay as they are."""
        ledger, given = _ledger(timetable), self._given
        if not _firm_rows(timetable) >= self._firm or ledger.violation > given.violation:
            return False
        if not self.kept:
            return _batches(timetable) >= self._batches
        if ledger.shortfalls or ledger.waste > given.waste + MARGIN:
            return False
        same_work = _batches(timetable) == self._batches and _last_rows(timetable) == self._ends
        return same_work and self._keeps_safety_stocks(ledger) and self._closes_as_well(ledger)

    def _keeps_safety_stocks(self, ledger: DatedLedger) -> bool:
        """A site does not know the demand behind its days of cover, so such a stock may never be lower."""
        site, given = self._site, self._given
        if any(below > given.below_safety[m] + MARGIN for m, below in ledger.below_safety.items()):
            return False
        for material, store in site.stores.items():
            if store.safety_days:
                before = [(hour, -quantity) for hour, quantity in given.inventory.changes[material]]
                if unit_days_below([*ledger.inventory.changes[material], *before], [], site.horizon) > MARGIN:
                    return False
        return True

    def _closes_as_well(self, ledger: DatedLedger) -> bool:
        """As much is released at the horizon, and it is as fresh as far as anything later could care."""
        site, given = self._site, self._given
        if site.reported == site.grid.count:
            return True
        for material, lots in given.closing_lots.items():
            if ledger.closing_released[material] < given.closing_released[material] - MARGIN:
                return False
            for hour in {min(expires, self._last_use[material]) for expires, _ in lots}:
                if _lasting(ledger.closing_lots[material], hour) < _lasting(lots, hour) - MARGIN:
                    return False
        return True


def _ledger(timetable: Timetable) -> DatedLedger:
    assert isinstance(timetable.ledger, DatedLedger)
    return timetable.ledger


def _lasting(lots: list[tuple[float, float]], hour: float) -> float:
    return sum(quantity for expires, quantity in lots if expires >= hour)


def _batches(timetable: Timetable) -> Counter[tuple[int, str]]:
    counts = Counter[tuple[int, str]]()
    for state in timetable.lines:
        for stretch in state.stretches:
            counts[state.number, stretch.step.task] += stretch.batches
    return counts


def _last_rows(timetable: Timetable) -> list[tuple[str, float]]:
    """The task and the end of the last row of each line that has later orders."""
    lasts = [state.stretches[-1] for state in timetable.lines if state.line.next_task and state.stretches]
    return [(stretch.step.task, round(stretch.end, 6)) for stretch in lasts]


def _firm_rows(timetable: Timetable) -> set[tuple[int, FixedCampaign]]:
    """The orders that may not move, as far as they have not."""
    found = set()
    for state in timetable.lines:
        rows = {(round(s.start, 6), s.step.task, s.step.mode, s.batches) for s in state.stretches}
        found |= {(state.number, row) for row in state.line.firm if (round(row.start, 6), *row[1:]) in rows}
    return found


def _changeover_costs(timetable: Timetable) -> float:
    costs = 0.0
    for state in timetable.lines:
        tasks = [state.line.last_task, *(stretch.step.task for stretch in state.stretches)]
        costs += sum(state.line.changeover(*pair)[1] for pair in pairwise(tasks))
    return costs
