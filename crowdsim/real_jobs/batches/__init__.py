"""Running a job by files: a batch goes out as a CSV file, and exports of answers come back."""
