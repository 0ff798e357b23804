"""The mathematics of the band: occupancy, fading, detection and their estimators."""
