"""Inequalities as text: the grammar, what its words and terms mean, and how names are spelt."""
