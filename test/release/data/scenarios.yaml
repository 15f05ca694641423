# Recorded from release 0.2.0.
bundled: [acc, crossing, crowd, double_integrator, hexagon, linear, mixed_fleet, office, paper_acc, paper_double_integrator,
  paper_hexagon, paper_pendulum, paper_reach_avoid, platoon, reach_avoid, room, swap, traffic, u_trap,
  warehouse]
files:
  acc:
    robots: 1
    deadlines: {car: 5.0}
  crossing:
    robots: 12
    deadlines: {east1: 19.0, east2: 19.0, east3: 19.0, east4: 19.0, east5: 19.0, east6: 19.0, north1: 19.0,
      north2: 19.0, north3: 19.0, north4: 19.0, north5: 19.0, north6: 19.0}
  crowd:
    robots: 1
    deadlines: {porter: 26.0}
  double_integrator:
    robots: 1
    deadlines: {r1: 25.0}
  drone:
    robots: 1
    deadlines: {drone: 12.0}
  every_key:
    robots: 8
    deadlines: {base: 0.4, puck: 0.5, car: 0.5, second_car: 0.5, plain: 0.5, pendulum: 0.5}
  every_key_joint:
    robots: 2
    deadlines: {joint: 17.0}
  every_key_mujoco: {robots: 2}
  every_key_on_a_map: {robots: 2}
  every_model: {robots: 6}
  hexagon:
    robots: 6
    deadlines: {r1: 17.0, r2: 17.0, r3: 17.0, r4: 17.0, r5: 17.0, r6: 17.0}
  linear:
    robots: 1
    deadlines: {r1: 17.3}
  mixed_fleet:
    robots: 6
    deadlines: {cart1: 20.0, cart2: 28.0, cart3: 5.0, puck1: 18.0, puck2: 24.0, puck3: 22.0}
  office:
    robots: 1
    deadlines: {r1: 90.0}
  paper_acc:
    robots: 1
    deadlines: {car: 19.73}
  paper_double_integrator:
    robots: 1
    deadlines: {r1: 25.0}
  paper_hexagon:
    robots: 6
    deadlines: {joint: 17.0}
  paper_pendulum:
    robots: 1
    deadlines: {pendulum: 10.0}
  paper_reach_avoid:
    robots: 1
    deadlines: {r1: 20.0}
  platoon:
    robots: 4
    deadlines: {car1: 10.0, car2: 10.0, car3: 10.0, car4: 10.0}
  reach_avoid:
    robots: 1
    deadlines: {r1: 20.0}
  room: {robots: 1}
  scenario:
    robots: 3
    deadlines: {base: 20.0, drone: 15.0, car: 20.0}
  swap:
    robots: 12
    deadlines: {r1: 21.0, r2: 21.0, r3: 21.0, r4: 21.0, r5: 21.0, r6: 21.0, r7: 21.0, r8: 21.0, r9: 21.0,
      r10: 21.0, r11: 21.0, r12: 21.0}
  traffic:
    robots: 1
    deadlines: {car: 10.0}
  u_trap:
    robots: 1
    deadlines: {r1: 25.0}
  warehouse:
    robots: 10
    deadlines: {r1: 45.0, r2: 45.0, r3: 45.0, r4: 45.0, r5: 45.0, r6: 45.0, r7: 45.0, r8: 45.0, r9: 45.0,
      r10: 45.0}
