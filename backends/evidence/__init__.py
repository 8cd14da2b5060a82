"""A branch and bound that writes down its evidence, for `kbl.compiler.checker` to check."""
