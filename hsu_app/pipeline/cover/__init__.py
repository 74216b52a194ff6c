"""From maps to the figures of a report: cover in all, in zones, and adjusted by plots.

`tally`, `zones` and `drawing` gather what they need as the maps go by. For reference plots,
`plot_pixels` reads the map at each, `plot_truth` reads what was seen there with the help of
`pairing`, and `comparison` holds both. From that, `adjusting` estimates the cover, `randomness`
checks the sample, and `correcting` changes the maps.
"""
