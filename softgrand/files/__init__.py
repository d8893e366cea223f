"""Codes, captures and results on disk."""
