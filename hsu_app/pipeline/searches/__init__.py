"""The jobs that give layers and places instead of fractions: minerals, targets and anomalies.

Each is one `SearchKind`, listed in `kinds.py`. Files, Python and the window work from that list,
and from what a job's `Findings` say of themselves.
"""
