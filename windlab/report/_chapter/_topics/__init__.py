"""The tables that notebooks of release 0.2.0 show by a topic's name. None is ever added."""

from windlab.report._chapter._topics import long_term, measured, plant
