"""The names that a solve accepts. Light to import, for the command line's help."""

METHODS = ("method1", "method2", "hybrid", "exact")
DEFAULT_METHOD = "hybrid"
PRIORITIES = ("strict", "free")
STOPPING_RULES = ("best", "first")
