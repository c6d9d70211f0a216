"""Following a Label Studio project."""
