"""Channel-selection policies, the scheduler that runs them, and the exact solver."""
