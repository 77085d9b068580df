"""From loose MATLAB-style input to frozen, typed data, and the records that come back."""
