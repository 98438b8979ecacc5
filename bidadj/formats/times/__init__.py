"""The one route from a table's columns to periods: `choosing`, `columns`, and then `periods`."""
