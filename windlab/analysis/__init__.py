"""The science: plain functions on pandas and numpy, with no files, figures or printing.

Import the module you need, as in `from windlab.analysis import shear`.
"""
