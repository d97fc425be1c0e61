"""The `cascade` command. The planners are imported late, so that `--help` and `check` answer at once."""
