"""Plans as folders and workbooks."""
