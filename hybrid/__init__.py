"""Finding plans: the iterative procedure, its heuristics, and when to call an exact model."""
