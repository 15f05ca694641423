# Where a robot has to be. Set only the fields that its model uses.

# A robot in the plane: the disc that its centre has to be in.
float64[] center  # [x, y] in m
float64 radius    # m
string frame_id   # of the centre; empty for the frame of the robot's odometry

# A car: the time headway that it has to keep to the lead car.
float64 headway   # s

# Any model: a scenario's `goal` entry as YAML, such as "{P: [[1, 0], [0, 1]], c: 0.25}". It is
# only data for the model that the node was started with.
string yaml
