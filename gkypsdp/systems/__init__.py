"""Linear systems: frequency response, worst frequency, and matrix equations."""
