"""YAML, MATPOWER and CSV files in; a validated scenario out."""
