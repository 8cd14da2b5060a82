"""Checks a proof file against a model's tables, and uses no code of the solver.

Read in this order: reading, exact, forms, cases, replay. docs/proof-files.md has the argument.
"""
