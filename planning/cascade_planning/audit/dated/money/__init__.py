"""The audit of a format 2 plan's money, which is booked again from its orders, write-offs and prices."""

from cascade_planning.audit.dated.money.rules import MONEY_RULES, audit_money

__all__ = ["MONEY_RULES", "audit_money"]
