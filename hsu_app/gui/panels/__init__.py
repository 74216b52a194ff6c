"""The parts of the window. Each shows the session, and knows nothing of the window."""
