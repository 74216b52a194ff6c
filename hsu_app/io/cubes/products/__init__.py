"""Sensor products as their providers deliver them."""
