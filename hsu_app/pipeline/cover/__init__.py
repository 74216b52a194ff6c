"""From maps to the figures of a report: cover in all, in zones, and adjusted by plots."""
