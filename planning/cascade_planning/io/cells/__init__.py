"""One cell's text as a value: numbers, dates, units and countries."""
