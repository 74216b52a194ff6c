"""The Python API. `hsu_app/__init__.py` lists what is public."""
