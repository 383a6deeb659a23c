"""Helpers that know nothing of surveys."""
