"""Scenarios, empirical models and inequalities. Needs numpy, scipy and networkx only."""
