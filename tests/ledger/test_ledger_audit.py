"""The audit of the roll-forward refuses each kind of mistake."""

import pytest

from cascade_planning.audit.ledger import RULES, Roll, audit_ledger
from cascade_planning.coordination.ledger.forward import rolled_forward
from cascade_planning.coordination.ledger.planned import InForce
from cascade_planning.coordination.ledger.terms import Terms
from cascade_planning.coordination.replan.state import at_present
from cascade_schemas.actuals import Actuals, FinishedBatch, StockCount
from cascade_schemas.enterprise import EnterprisePlan
from paper import broken, case_of
from press import CASE, ORDERS, at

ACTUALS = Actuals(
    stock_counts=[StockCount(material="ore", time=at(100), quantity=19)],
    finished_batches=[FinishedBatch(line="L", task="press", batch="1", time=at(124))],
)


@pytest.fixture(scope="module")
def sound():
    last = InForce(case_of(CASE), EnterprisePlan(orders=ORDERS), {})
    earlier = at_present(case_of(CASE, settings={"now": at(300)}), ACTUALS, None, last).ledger
    facts = case_of(CASE, settings={"now": at(310)})
    case, forward = (
        at_present(facts, ACTUALS, earlier, last).case,
        rolled_forward(earlier, Terms(facts), ACTUALS, last),
    )
    list(forward.replay.coming())
    return earlier, Roll(forward.ledger, ACTUALS, forward.replay.stores.postings, at(310), case.stock), case


def with_ledger(roll, **changes):
    return roll._replace(ledger=roll.ledger.model_copy(update=changes))


def with_a_batch_made_twice(roll):
    made = next(each for each in roll.postings if each.time == at(224) and each.cause == "received")
    return roll._replace(postings=[*roll.postings, made])


MISTAKES = {
    "stock_rolls_forward": lambda roll: roll._replace(stock=roll.stock[1:]),
    "counts_hold": lambda roll: roll._replace(
        actuals=Actuals(stock_counts=[ACTUALS.stock_counts[0].model_copy(update={"quantity": 18})])
    ),
    "work_is_posted_once": with_a_batch_made_twice,
    "reports_count_once": lambda roll: with_ledger(roll, work=2 * roll.ledger.work),
    "past_is_kept": lambda roll: with_ledger(roll, dues=()),
}


def test_a_sound_roll_passes(sound):
    assert audit_ledger(sound[0], None, *sound[1:]).breaches == ()


@pytest.mark.parametrize("rule", [rule.__name__ for rule in RULES])
def test_each_rule_finds_its_mistake(sound, rule):
    earlier, roll, case = sound
    assert rule in broken(audit_ledger(earlier, None, MISTAKES[rule](roll), case))
