"""Files that outlive a run: checkpoints and NEOS job files."""
