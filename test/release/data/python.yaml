# What the manual of release 0.2.0 documents.
names: [Filter, InputError, System, certify, load_scenario, simulate]
signatures:  # Those after * are given by name.
  load_scenario: source, *, deadline=None, seed=None, filters=None
  certify: scenario
  simulate: scenario
  Filter: scenario
  Filter.from_parameters: parameters
  Filter.step: self, time, states, commands
  Filter.observe: self, time, robot, state, points, source='scan'
  Filter.sense: self, time, robot, state, message, source='scan'
  Filter.detect: self, time, robot, people
  Filter.clear_memory: self
  Filter.certify: self, goal, deadline, *, state=None, schedule=None, robot=0
  Filter.set_goal: self, goal, deadline, *, state=None, schedule=None, best_effort=False, robot=0
  Filter.certify_goals: self, goals
  Filter.set_goals: self, goals, *, best_effort=False
  Filter.clear_goal: self, robot=0
report: [command, status, reason, correction, reading, has_goal, certified, missed, solve_time]
reading: [h, r, r_rate, authority, margin, time_left, earliest_arrival, time_to_spare]
