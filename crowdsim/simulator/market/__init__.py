"""The marketplace: a calendar, and the workers and requesters who meet there."""
