"""From recordings and power logs to occupancy, and its picture and page."""
