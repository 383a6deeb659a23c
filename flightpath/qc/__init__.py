"""Quality control: from the passes of all flights to a verdict on each metre of each line.

checks.py lists the checks. tracing.py reduces each pass to a `Trace` along its line. judging.py then chooses each
line's final track from the traces (final.py), applies the rules to it (ledger.py), and concludes (verdict.py).
"""
