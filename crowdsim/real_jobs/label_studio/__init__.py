"""Running a job live, on a Label Studio project."""
