"""From IQ to each channel's state and age."""
