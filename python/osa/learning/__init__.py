"""What is learned from sensing and from packet outcomes: occupancy laws, fading and beliefs."""
