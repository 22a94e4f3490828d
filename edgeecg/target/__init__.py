"""Everything that runs on a microcontroller or its emulator."""
