"""A picture of how well a calibration fits its drive."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ptcbf_ros.calibration.estimate import MARGIN, Estimate
from ptcbf_ros.output import save_figure

_SMOOTHING = 0.2  # s
_MOST_DOTS = 6000


def write_plot(path: Path, title: str, found: Estimate) -> None:
    """Save the picture. Events that were left out are gaps in it."""
    drive = found.drive
    fitted = found.fitted
    figure = Figure(figsize=(12, 6.5), layout="constrained")
    figure.suptitle(f"{title}: estimates from one drive", parse_math=False)
    (speed, along), (turn, heading) = figure.subplots(2, 2, width_ratios=(5, 2))
    firsts, lasts = drive.windows(_SMOOTHING)
    middles, spans = (drive.times[lasts] + sign * drive.times[firsts] for sign in (1, -1))
    for panel, k, label in ((speed, 0, "speed (m/s)"), (turn, -1, "rate of turn (rad/s)")):
        panel.step(drive.sent, drive.commands[:, k], where="post", color="0.7", label="commanded")
        seen, model = (
            (each[lasts, k] - each[firsts, k]) / spans for each in (drive.travel, fitted)
        )
        panel.plot(middles / 2, seen, ".", markersize=2, label="from the poses")
        panel.plot(middles / 2, model, linewidth=1, label="fitted")
        panel.set(ylabel=label, xlim=(0, drive.times[-1]))
    turn.set_xlabel("time (s)")
    speed.set_title("How the base follows its commands")
    along.set_title("Departures, by window of time")
    labels = (("way (m)", "along the way (m)"), ("time (s)", "heading (rad)"))
    for panel, cover, (x, y) in zip((along, heading), found.envelope.covers, labels, strict=True):
        ends = np.array([0, cover.extents.max()])
        order = np.argsort(cover.offset + cover.slope * cover.extents - cover.departures)
        shown = np.append(order[: _MOST_DOTS // 10], order[:: 1 + len(order) // _MOST_DOTS])
        panel.plot(cover.extents[shown], cover.departures[shown], ".", markersize=2)
        panel.plot(ends, MARGIN * (cover.offset + cover.slope * ends), "k", label="the bounds")
        panel.set(xlabel=x, ylabel=y, ylim=(0, None))
    speed.legend(fontsize="small", ncols=3, loc="lower right")
    along.legend(fontsize="small")
    save_figure(path, figure)
