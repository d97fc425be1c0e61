"""Plans as planners look at them: for the workbench, the report and the metrics."""
