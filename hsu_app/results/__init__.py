"""Result folders and recipe files: writing them safely, and opening them again."""
