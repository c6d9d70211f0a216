"""Reading stored event logs back: as frames, as histories, and to check the metrics."""
