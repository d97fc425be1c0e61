"""The named parts of a model: constraints, valid inequalities and objective terms.

Each is a function of a level's data and variables, and its docstring ends with its mathematics. The
formulation page of the docs is generated from those docstrings.
"""

import inspect
import textwrap
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Literal

Term = Any
"""A number, a Pyomo variable, or a linear expression."""
Key = tuple[Any, ...]
"""What tells one row or variable from the others of its name: a flat tuple of strings and integers."""
Rows = Iterator[tuple[Key, Any]]
"""What a constraint yields: each row's key, and its relation."""
Explanation = str | Callable[[Any, Any], str]


@dataclass(frozen=True)
class Rule:
    """A function made into a part of a model by `constraint`, `valid_inequality` or `objective_term`."""

    kind: Literal["constraint", "valid inequality", "objective term"]
    function: Callable[[Any, Any], Any]
    explanation: Explanation = ""
    can_soften: bool = False

    @property
    def name(self) -> str:
        """The function's name, which the audit's twin of a constraint shares."""
        return self.function.__name__

    @property
    def words(self) -> str:
        """The docstring up to its last paragraph."""
        return (inspect.getdoc(self.function) or "").rpartition("\n\n")[0]

    @property
    def mathematics(self) -> str:
        """The docstring's last paragraph."""
        return textwrap.dedent((inspect.getdoc(self.function) or "").rpartition("\n\n")[2])

    def explain(self, data: Any, key: Any) -> str:
        """One row in a planner's words. It is empty for a row that no input of the user's could change."""
        if callable(self.explanation):
            return self.explanation(data, key)
        return self.explanation.format(**key._asdict()) if self.explanation else ""


def constraint(
    explanation: Explanation = "", *, can_soften: bool = False
) -> Callable[[Callable[[Any, Any], Rows]], Rule]:
    """Declare a constraint, which the audit must check under the same name.

    `explanation` is a template over the fields of a row's key, or a function of the data and the key.
    A constraint that `can_soften` is a limit that an explanation may lift.
    """
    return lambda function: Rule("constraint", function, explanation, can_soften)


def valid_inequality(function: Callable[[Any, Any], Rows]) -> Rule:
    """Declare rows that only tighten the relaxation or break symmetry, so there is nothing to audit."""
    return Rule("valid inequality", function)


def objective_term(function: Callable[[Any, Any], Term]) -> Rule:
    """Declare a term that is added to the objective, which is maximised."""
    return Rule("objective term", function)
