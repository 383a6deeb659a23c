"""The small tables beside the flights: checkpoints, planned lines and line ranges.

They steer the whole result, so a bad row in them stops the run instead of being set aside.
"""
