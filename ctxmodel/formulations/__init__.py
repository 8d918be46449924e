"""Descriptions of the noncontextual cone, the oracle, and the linear programs built on them."""
