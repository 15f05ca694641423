# Recorded from release 28ae36d.
names: [Filter, InputError, System, certify, load_scenario, simulate]
signatures:
  load_scenario:
    positional_or_keyword: [source]
    keyword_only: [deadline=None, seed=None, filters=None]
  certify:
    positional_or_keyword: [scenario]
  simulate:
    positional_or_keyword: [scenario]
  Filter:
    positional_or_keyword: [scenario]
  Filter.step:
    positional_or_keyword: [self, time, states, commands]
  Filter.observe:
    positional_or_keyword: [self, time, robot, state, points]
  System.dynamics:
    positional_or_keyword: [self, x, u]
  System.goal:
    positional_or_keyword: [self, x]
    var_positional: ['*arguments']
    var_keyword: ['**named']
  System.barriers:
    positional_or_keyword: [self, x]
  System.stop:
    positional_or_keyword: [self, x]
report: [command, status, reason, correction, reading, has_goal, certified, missed, solve_time]
reading: [h, r, r_rate, authority, margin, time_left, earliest_arrival, time_to_spare]
statuses: {PASSED: 0, CORRECTED: 1, DEADLINE_AT_RISK: 2, DEADLINE_YIELDED: 3, DEADLINE_MISSED: 4,
  UNSAFE: 5, STOPPED: 6}
