"""MATPOWER case files, read as MATPOWER reads them or refused."""
