"""Finding the materials: how many there are, and their endmembers.

`learning.learn` is the way in. X is bands x pixels (m x n), W bands x materials (m x r), and H
materials x pixels. `prepare.scene.Scene` explains the cube's, the pool's and the sample's units.
"""
