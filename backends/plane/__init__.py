"""Proofs on a grid whose distances depend only on the offset between two keys."""
