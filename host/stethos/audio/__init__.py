"""Reading the files people have, and writing WAV."""
