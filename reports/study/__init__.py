"""Running a study: its design, its tasks, the processes that perform them, and the stored results."""
