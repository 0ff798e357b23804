"""Ground truth, scoring and the slot-level air. Nothing that decides may import this."""
