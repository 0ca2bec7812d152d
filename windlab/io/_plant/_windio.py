"""Writing a plant for windIO."""

from pathlib import Path
from typing import Any

import yaml

_HEADER = """\
# The curves hold for the turbines' mean air density, so do not correct them again.
# Directions count from the layout's y axis. The boundary is only a box around the turbines.
# A neighbour casts wakes, but its energy is not the plant's. A wake widens by k_a + k_b * TI.
# In PyWake, the models are NOJ (with ct2a_mom1d), Niayifar_PorteAgel_2016 and Nygaard_2022.
"""


class _Dumper(yaml.SafeDumper):
    def represent_str(self, data: str) -> yaml.ScalarNode:
        """windIO reads YAML 1.2, in which a name such as 09 or 1e3 would be a number."""
        style = None if data[:1].isalpha() else '"'
        return self.represent_scalar("tag:yaml.org,2002:str", data, style)


_Dumper.add_representer(str, _Dumper.represent_str)


def write_windio(system: dict[str, Any], path: Path) -> None:
    text = yaml.dump(system, Dumper=_Dumper, sort_keys=False, default_flow_style=None, width=100)
    path.write_text(_HEADER + text, encoding="utf-8")
