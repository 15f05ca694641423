# T_min of exact robots in release 0.2.0, in s: of stored scenarios, and of each model in free space.
scenarios:
  acc: 3.118
  crossing: 13.497
  crowd: 12.169
  double_integrator: 1.692
  drone: 8.889
  hexagon: 3.574
  linear: 16.5
  mixed_fleet: 20.855
  paper_acc: 18.787
  platoon: 1.563
  reach_avoid: 3.135
  scenario: 18.787
  swap: 11.699
  traffic: 5.53
  warehouse: 30.707
models:
  unicycle:
  - {t_min: 3.122, robot: {start: [1.1, -1.8, -2.8], limits: [0.5, 1.7], goal: {center: [0, 0], radius: 0.7}}}
  - {t_min: 1.189, robot: {start: [0.9, 1.8, 0.3], limits: [1.9, 1.7], goal: {center: [0, 0], radius: 0.1}}}
  - {t_min: 5.363, robot: {start: [2.9, -3.7, 1.4], limits: [0.8, 1.8], goal: {center: [0, 0], radius: 0.5}}}
  - {t_min: 1.588, robot: {start: [-1.6, -0.6, -2.8], limits: [0.7, 1.5], goal: {center: [0, 0], radius: 0.6}}}
  - {t_min: 1.696, robot: {start: [1.5, -0.9, -2.2], limits: [1.6, 1.3], goal: {center: [0, 0], radius: 0.3}}}
  - {t_min: 2.98, robot: {start: [-0.1, 3.1, 2.6], limits: [1.0, 1.4], goal: {center: [0, 0], radius: 0.3}}}
  - {t_min: 4.725, robot: {start: [-3.3, 2.7, 1.7], limits: [0.9, 1.8], goal: {center: [0, 0], radius: 0.1}}}
  - {t_min: 2.838, robot: {start: [-1.3, -2.8, -0.3], limits: [1.7, 0.8], goal: {center: [0, 0], radius: 0.1}}}
  - {t_min: 1.512, robot: {start: [-0.8, -2.4, -2.5], limits: [1.4, 0.9], goal: {center: [0, 0], radius: 0.6}}}
  holonomic:
  - {t_min: 5.491, robot: {start: [-2.4, 3.5, -0.8], limits: [0.7, 1.4, 1.9], goal: {center: [0, 0], radius: 0.4}}}
  - {t_min: 2.286, robot: {start: [3.6, -0.0, -0.4], limits: [1.4, 2.0, 1.9], goal: {center: [0, 0], radius: 0.4}}}
  - {t_min: 1.364, robot: {start: [2.1, -0.0, 0.2], limits: [1.7, 1.1, 1.6], goal: {center: [0, 0], radius: 0.6}}}
  - {t_min: 2.092, robot: {start: [3.5, -3.1, 1.4], limits: [1.9, 2.0, 0.5], goal: {center: [0, 0], radius: 0.7}}}
  - {t_min: 2.724, robot: {start: [3.8, 3.7, -2.1], limits: [2.0, 1.8, 1.7], goal: {center: [0, 0], radius: 0.4}}}
  - {t_min: 2.654, robot: {start: [-2.1, 2.4, 2.5], limits: [0.9, 1.3, 1.2], goal: {center: [0, 0], radius: 0.8}}}
  - {t_min: 7.119, robot: {start: [-3.7, 1.9, 0.7], limits: [0.5, 1.6, 0.5], goal: {center: [0, 0], radius: 0.6}}}
  - {t_min: 5.002, robot: {start: [0.1, 3.4, -2.6], limits: [1.8, 0.6, 1.0], goal: {center: [0, 0], radius: 0.4}}}
  - {t_min: 3.926, robot: {start: [3.7, 0.5, -1.4], limits: [0.9, 1.8, 0.8], goal: {center: [0, 0], radius: 0.2}}}
  double_integrator:
  - {t_min: 1.806, robot: {start: [-1.7, 0.7, 0.1, 0.6], limits: [1.3, 0.9], goal: {center: [0, 0], radius: 0.4}}}
  - {t_min: 2.685, robot: {start: [2.5, 1.0, 0.9, -0.3], limits: [1.3, 1.4], goal: {center: [0, 0], radius: 0.7}}}
  - {t_min: 1.702, robot: {start: [-2.8, -0.7, 0.8, -0.9], limits: [1.7, 1.1], goal: {center: [0, 0], radius: 0.7}}}
  - {t_min: 4.037, robot: {start: [-3.9, -1.1, -0.8, 0.3], limits: [0.9, 1.6], goal: {center: [0, 0], radius: 0.8}}}
  - {t_min: 3.216, robot: {start: [-3.0, 2.9, -0.9, -0.2], limits: [1.1, 1.2], goal: {center: [0, 0], radius: 0.8}}}
  - {t_min: 1.483, robot: {start: [2.2, -1.5, -0.5, 0.7], limits: [1.8, 1.3], goal: {center: [0, 0], radius: 0.3}}}
  - {t_min: 1.886, robot: {start: [4.0, -1.5, -0.6, 0.8], limits: [1.7, 1.5], goal: {center: [0, 0], radius: 0.8}}}
  - {t_min: 4.465, robot: {start: [3.4, 2.0, 0.7, -0.5], limits: [0.7, 1.5], goal: {center: [0, 0], radius: 0.6}}}
  - {t_min: 1.576, robot: {start: [-2.7, -0.8, 0.8, 0.1], limits: [1.4, 0.8], goal: {center: [0, 0], radius: 0.5}}}
  acc:
  - {t_min: 4.503, robot: {start: [23.2, 16.3], goal: {headway: 2.2}}}
  - {t_min: 4.665, robot: {start: [23.7, 15.1], goal: {headway: 2.0}}}
  - {t_min: 6.099, robot: {start: [27.8, 23.8], goal: {headway: 1.7}}}
  - {t_min: 1.222, robot: {start: [19.9, 25.1], goal: {headway: 1.6}}}
  - {t_min: 4.203, robot: {start: [23.8, 24.0], goal: {headway: 2.2}}}
  - {t_min: 1.778, robot: {start: [18.7, 22.5], goal: {headway: 2.0}}}
  - {t_min: 1.544, robot: {start: [19.8, 20.8], goal: {headway: 1.5}}}
  - {t_min: 5.258, robot: {start: [25.3, 16.3], goal: {headway: 1.8}}}
  - {t_min: 5.934, robot: {start: [26.7, 22.1], goal: {headway: 2.1}}}
