"""Reads a run's records into totals, violations and histories; and writes the gate's own records."""
