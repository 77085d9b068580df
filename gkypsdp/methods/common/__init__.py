"""What the methods that work in x alone share: cuts, a feasibility phase and a central path."""
