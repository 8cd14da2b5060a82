"""The way through a solve. pipeline.py shows it whole."""
