"""From an equation to loop nests. Start reading at `pipeline.py`."""
