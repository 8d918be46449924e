"""First-order methods of our own for the largest programs. Like any solver, they only propose."""
