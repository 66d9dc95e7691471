"""The virtual device: the board's own code, in another process, behind a serial URL."""
