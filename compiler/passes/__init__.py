"""Functions from a `Instance` to a smaller one, with the way back."""
