"""From materials to maps.

`components` holds a result's spectra and names. A `maps.Model`, such as `endmember_model`, turns
pixels into fractions, and `correction` can wrap one. `blocks` runs it over a cube, and `margins`
says how far off the maps may be.
"""
