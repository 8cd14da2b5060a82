"""A branch and bound that writes down its evidence, for `kbl.checker` to check."""
