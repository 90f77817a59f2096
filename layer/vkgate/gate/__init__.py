"""Judges logs, outside the application.

log -> tally (one sighting per rule and stack) -> findings (one per rule and site) -> verdict -> reports
"""
