"""Gives a supervisor goals and settings, as its node would."""

from dataclasses import replace

from ptcbf_ros.filter.tick import SafetyFilter
from ptcbf_ros.supervision.request import GoalRequest


def set_goal(supervisor, task, now, robot=0, **options):
    """Return the request, with its verdict. It starts on the next tick if it is taken."""
    request = GoalRequest(robot=robot, task=task, **options)
    supervisor.goals.settle([request], now)
    return request


def switch(supervisor, fleet):
    supervisor.switch(SafetyFilter(replace(fleet, map=supervisor.fleet.map)))
