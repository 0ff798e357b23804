"""What lets a simulated air wait for each burst."""
