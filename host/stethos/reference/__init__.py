"""Float twins of the pipelines, written from the methods. They share no arithmetic with the core."""
