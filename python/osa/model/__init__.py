"""The band and its timing, occupancy laws, fading and reward, and the records they share."""
