"""The past as a ledger: what has happened, and the state in which it leaves the present."""
