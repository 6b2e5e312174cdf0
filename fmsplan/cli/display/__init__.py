"""Results as a person reads them in a terminal. These modules import rich, so commands import them late."""
