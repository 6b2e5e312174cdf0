"""Rendering a study: gaps and statistics, then findings, tables, figures and the page."""
