"""Runs programs under the layer and judges their logs, from outside the application.

commands -> launch (the run) -> logs (its records) -> source (their lines) -> judging (the verdict) -> reports
"""
