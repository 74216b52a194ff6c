"""The jobs that give layers and places instead of fractions: minerals, targets and anomalies.

Each is one `Job`, listed in `jobs.py`. Files, Python and the window work from that list, and from
what a job's `Findings` say of themselves.
"""
