"""From materials to maps."""
