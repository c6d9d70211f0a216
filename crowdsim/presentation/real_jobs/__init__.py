"""What the commands of a real job print, and the job's status page."""
