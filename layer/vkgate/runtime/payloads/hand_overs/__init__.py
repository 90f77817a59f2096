"""Joins the model of hand-overs to the ledger and to the reports."""
