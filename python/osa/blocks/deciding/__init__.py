"""From states and outcomes to grants."""
