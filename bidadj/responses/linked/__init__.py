"""A firm's best schedule over linked periods. Read `firm_window.py`, and then `best.py`."""
