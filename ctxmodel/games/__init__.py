"""The paper's applications: constraint-system games and measurement-based computation."""
