"""Scoring, logging, recording and drawing a run."""
