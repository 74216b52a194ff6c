"""The window's state and background work, without Qt. The views in `gui` subscribe to it."""
