"""The exit codes. Scripts depend on them."""

RESULT = 0
NO_RESULT = 1  # Also: `check` found a violation.
BAD_INPUT = 2
INFEASIBLE = 3
INTERNAL_ERROR = 70  # EX_SOFTWARE
INTERRUPTED = 130  # 128 + SIGINT
BROKEN_PIPE = 141  # 128 + SIGPIPE, as from any command whose reader has gone.
