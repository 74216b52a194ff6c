"""What any format may say about its bands."""
