"""What Cascade's own services and command line need beyond the public interface.

Nothing here is promised: any release may change it. `faults` and `tables` load no solver, numpy or scipy.
"""
