"""Policies, the scheduler that runs them, the gate, and the steppable loop."""
