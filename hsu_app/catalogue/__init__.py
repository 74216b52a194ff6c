"""What hsu has to offer without a file of the user's: the demo, and public scenes."""
