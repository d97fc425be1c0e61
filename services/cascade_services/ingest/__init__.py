"""Ingest: submissions in, facts or dead letters out."""
