"""Speed and memory: `python -m tools.bench`.

`arm` counts instructions, `pico` measures the emulated board, `pc` times the host, `listening` measures live
sound, and `endurance` runs for an hour.
"""
