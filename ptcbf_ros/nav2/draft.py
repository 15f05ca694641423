"""What `ptcbf init` prints."""

from pathlib import Path
from typing import NamedTuple

from ptcbf_ros.fields import InputError
from ptcbf_ros.nav2.body import add_outline, add_sensors
from ptcbf_ros.nav2.chain import add_chain
from ptcbf_ros.nav2.motion import add_motion
from ptcbf_ros.nav2.source import Nav2File
from ptcbf_ros.settings import writing

_BOUNDS = (
    "delay, disturbance, state_error and localisation_error: until they are set, the filter takes"
    " the robot to be ideal; 'ptcbf calibrate' estimates them"
)


class Draft(NamedTuple):
    text: str
    """The filter's parameter file."""
    remarks: str
    """What its opening comment asks of the user."""
    complete: bool


def draft(path: Path) -> Draft:
    """Return the filter's parameters for the robot that a Nav2 parameter file describes."""
    try:
        file = Nav2File(path)
        add_motion(file)
        add_outline(file)
        add_sensors(file)
        change = add_chain(file)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    remarks = [
        f"Change on Nav2's side: {change}.",
        *(f"Check {each}." for each in dict.fromkeys(file.doubts)),
        *(f"Not found: {each}." for each in dict.fromkeys([*file.missing, _BOUNDS])),
    ]
    opening = map(writing.comment, [f"The filter's parameters, made from {path.name}.", *remarks])
    return Draft(
        "\n".join([*opening, *writing.HEAD, *file.lines]), "\n".join(remarks), file.complete
    )
