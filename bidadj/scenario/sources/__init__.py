"""Where a scenario's data comes from: files, cases, tables and overrides."""
