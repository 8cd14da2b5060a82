"""From a syntax tree and its data files to a `Instance`, its passes and formulations."""
