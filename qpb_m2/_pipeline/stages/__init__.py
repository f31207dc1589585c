"""What each stage does to the state. `table.py` says when."""
