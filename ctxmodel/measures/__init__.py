"""Measures of an empirical model or an inequality, each with bounds that we check."""
