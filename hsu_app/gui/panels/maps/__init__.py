"""The centre of the window: the scene and its maps."""
