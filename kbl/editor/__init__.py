"""The formatter, the language server and highlighting."""
