"""Mixed-integer linear programming on Pyomo and HiGHS. Nothing here knows about supply chains."""
