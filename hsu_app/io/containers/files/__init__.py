"""Files of any format: finding them, unpacking them, and decoding their text."""
