"""Heuristics for mixed-integer programs, and the processes that run them. None knows supply chains."""
