"""The core and the host on other systems: Windows under Wine, and aarch64 under QEMU."""
