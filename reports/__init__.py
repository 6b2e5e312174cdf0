"""Experiments: generate problems, run studies, measure gaps and render them."""
