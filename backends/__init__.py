"""Write or solve a `Instance`. Nothing here knows the syntax."""
