"""What the host measures of a sound, beside any pipeline. `pulse` gives the heart rate."""
