"""The searches, which give layers and places instead of fractions: minerals, targets, anomalies.

Each is one `SearchKind`, listed in `kinds.py`. Files, Python and the window work from that list,
and from the rasters, views and table that a search's `Findings` offer.
"""
