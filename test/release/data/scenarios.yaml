# Recorded from release 28ae36d.
bundled: [acc, crossing, double_integrator, hexagon, linear, mixed_fleet, paper_acc, paper_double_integrator,
  paper_hexagon, paper_pendulum, paper_reach_avoid, platoon, reach_avoid, room, swap, traffic, u_trap]
files:
  acc:
    robots: 1
    goals:
      car: {deadline: 5.0, t_min: 3.117514}
  crossing:
    robots: 12
    goals:
      east1: {deadline: 19.0, t_min: 4.652162, ignores: [other robots]}
      east2: {deadline: 19.0, t_min: 4.652162, ignores: [other robots]}
      east3: {deadline: 19.0, t_min: 4.652162, ignores: [other robots]}
      east4: {deadline: 19.0, t_min: 4.652162, ignores: [other robots]}
      east5: {deadline: 19.0, t_min: 4.652162, ignores: [other robots]}
      east6: {deadline: 19.0, t_min: 4.652162, ignores: [other robots]}
      north1: {deadline: 19.0, t_min: 4.652162, ignores: [other robots]}
      north2: {deadline: 19.0, t_min: 4.652162, ignores: [other robots]}
      north3: {deadline: 19.0, t_min: 4.652162, ignores: [other robots]}
      north4: {deadline: 19.0, t_min: 4.652162, ignores: [other robots]}
      north5: {deadline: 19.0, t_min: 4.652162, ignores: [other robots]}
      north6: {deadline: 19.0, t_min: 4.652162, ignores: [other robots]}
  double_integrator:
    robots: 1
    goals:
      r1: {deadline: 25.0, t_min: 1.692028}
  drone:
    robots: 1
    goals:
      drone: {deadline: 12.0, t_min: 8.888889, ignores: [safety barriers]}
  every_key:
    robots: 8
    goals:
      base: {deadline: 0.4, t_min: 7.639654, ignores: [sensed obstacles, other robots]}
      puck: {deadline: 0.5, t_min: 0.818562, ignores: [other robots]}
      car: {deadline: 0.5, t_min: 0.0}
      second_car: {deadline: 0.5, t_min: 0.0}
      plain: {deadline: 0.5, t_min: 2.769925}
      pendulum: {deadline: 0.5, t_min: null}
  every_key_joint:
    robots: 2
    goals:
      joint: {deadline: 17.0, t_min: null}
  every_model:
    robots: 6
  hexagon:
    robots: 6
    goals:
      r1: {deadline: 17.0, t_min: 1.274102, ignores: [other robots]}
      r2: {deadline: 17.0, t_min: 0.699375, ignores: [other robots]}
      r3: {deadline: 17.0, t_min: 1.680122, ignores: [other robots]}
      r4: {deadline: 17.0, t_min: 0.523035, ignores: [other robots]}
      r5: {deadline: 17.0, t_min: 1.462955, ignores: [other robots]}
      r6: {deadline: 17.0, t_min: 0.974963, ignores: [other robots]}
  linear:
    robots: 1
    goals:
      r1: {deadline: 17.3, t_min: 16.5}
  mixed_fleet:
    robots: 6
    goals:
      cart1: {deadline: 20.0, t_min: 5.154194, ignores: [other robots]}
      cart2: {deadline: 28.0, t_min: 8.665149, ignores: [other robots]}
      cart3: {deadline: 5.0, t_min: 1.137939, ignores: [other robots]}
      puck1: {deadline: 18.0, t_min: 4.105738, ignores: [other robots]}
      puck2: {deadline: 24.0, t_min: 4.279442, ignores: [other robots]}
      puck3: {deadline: 22.0, t_min: 4.928076, ignores: [other robots]}
  paper_acc:
    robots: 1
    goals:
      car: {deadline: 19.73, t_min: 18.787118}
  paper_double_integrator:
    robots: 1
    goals:
      r1: {deadline: 25.0, t_min: null}
  paper_hexagon:
    robots: 6
    goals:
      joint: {deadline: 17.0, t_min: null, ignores: [other robots]}
  paper_pendulum:
    robots: 1
    goals:
      pendulum: {deadline: 10.0, t_min: null}
  paper_reach_avoid:
    robots: 1
    goals:
      r1: {deadline: 20.0, t_min: null, ignores: [obstacles]}
  platoon:
    robots: 4
    goals:
      car1: {deadline: 10.0, t_min: 1.234084}
      car2: {deadline: 10.0, t_min: 1.562562}
      car3: {deadline: 10.0, t_min: 1.562562}
      car4: {deadline: 10.0, t_min: 1.562562}
  reach_avoid:
    robots: 1
    goals:
      r1: {deadline: 20.0, t_min: 4.349068}
  room:
    robots: 1
  scenario:
    robots: 3
    goals:
      base: {deadline: 20.0, t_min: 5.076817, ignores: [other robots]}
      drone: {deadline: 15.0, t_min: 7.645292, ignores: [other robots]}
      car: {deadline: 20.0, t_min: 18.787118}
  swap:
    robots: 12
    goals:
      r1: {deadline: 21.0, t_min: 5.187663, ignores: [other robots]}
      r2: {deadline: 21.0, t_min: 5.187663, ignores: [other robots]}
      r3: {deadline: 21.0, t_min: 5.187663, ignores: [other robots]}
      r4: {deadline: 21.0, t_min: 5.187663, ignores: [other robots]}
      r5: {deadline: 21.0, t_min: 5.187663, ignores: [other robots]}
      r6: {deadline: 21.0, t_min: 5.187663, ignores: [other robots]}
      r7: {deadline: 21.0, t_min: 5.187663, ignores: [other robots]}
      r8: {deadline: 21.0, t_min: 5.187663, ignores: [other robots]}
      r9: {deadline: 21.0, t_min: 5.187663, ignores: [other robots]}
      r10: {deadline: 21.0, t_min: 5.187663, ignores: [other robots]}
      r11: {deadline: 21.0, t_min: 5.187663, ignores: [other robots]}
      r12: {deadline: 21.0, t_min: 5.187663, ignores: [other robots]}
  traffic:
    robots: 1
    goals:
      car: {deadline: 10.0, t_min: 5.529618}
  u_trap:
    robots: 1
    goals:
      r1: {deadline: 25.0, t_min: 16.75016}
