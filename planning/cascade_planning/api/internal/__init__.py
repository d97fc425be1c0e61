"""What Cascade's own services and command line need beyond the public interface.

Nothing here is promised: any release may change it. `cases`, `faults`, `figures`, `processes` and `tables`
load no solver, numpy or scipy.
"""
