"""The manual's table of parameters says what the nodes declare."""

from pathlib import Path

from ptcbf_ros.nodes.parameters import TABLES


def rows():
    declared = {name: entry for table in TABLES.values() for name, entry in table.items()}
    for name, (default, description) in declared.items():
        nodes = ", ".join(node for node, table in TABLES.items() if name in table)
        shown = "" if default in (None, "") else f"`{str(default).lower()}`"
        yield f"| `{name}` | {shown} | {nodes} | {description} |"


def test_every_parameter_is_in_the_manual():
    manual = (Path(__file__).parents[2] / "docs/ros.md").read_text()
    assert [row for row in rows() if row not in manual] == []
