"""Replanning: move a case to the present, plan it close to the last plan, and say what changed."""
