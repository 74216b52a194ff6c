"""The compiled loops. Private: the modules above wrap them and check their arguments."""
