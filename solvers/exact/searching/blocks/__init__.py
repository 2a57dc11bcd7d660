"""Lagrangian decomposition, for a cost that is a sum over blocks.

A node holds a box of the S shared variables, a price for each of the m coupling rows, and a list of
cells for each block. The lists add up; they never multiply. The node stands for every way to take
one point from each block's list.
"""
