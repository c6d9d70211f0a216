"""What every other package may use: errors, files, text, seeds, intervals and processes."""
