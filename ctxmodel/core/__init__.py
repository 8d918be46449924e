"""Scenarios, empirical models and inequalities. Needs no solver."""
