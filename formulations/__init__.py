"""The problem as mathematics: data, queueing model, checker, bounds and exact models."""
