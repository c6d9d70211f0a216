"""What the job's commands say."""
