"""Where the panels go, and when they come forward."""
