"""The solver adapter: Pyomo models in, HiGHS in killable processes, the best plan out."""
