"""Linear programs, written once and solved through highspy, Pyomo or CVXPY.

This package is internal to ctxmodel and knows nothing of contextuality.
"""
