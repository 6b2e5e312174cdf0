"""The names of the loaders. Light to import, for the command line's help."""

LOADERS = ("heuristic", "cpsat", "pulp", "bnb", "auto")

HEURISTICS = (
    "lpt",
    "lpt-slots",
    "lpt-regret",
    "multifit",
    "multifit-best",
    "multifit-dense",
    "multifit-share",
    "multifit-slots",
    "multifit-regret",
    "multifit-cluster",
    "greedy",  # The best of those above. `heuristic` adds a tabu search to it.
)

# `auto` solves problems of at most this many operations exactly. See benchmarks/loading_threshold.py.
AUTO_THRESHOLD = 24
