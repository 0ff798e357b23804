"""From channel powers to occupancy: the spectrum layout, the noise floor, the detector and ages."""
