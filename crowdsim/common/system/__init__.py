"""The machine: event loops, child processes and memory."""
