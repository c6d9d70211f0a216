"""Answers by files: a batch goes out as CSV, and exports come back."""
