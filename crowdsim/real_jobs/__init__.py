"""Running a policy on real labelling work, through files or on a Label Studio server."""
