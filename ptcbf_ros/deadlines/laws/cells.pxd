cdef packed struct Cell:
    double x, y, longest, shortest, length, curvature, sharpness, tangent, fan, bulge
    double gap, depth, speed_limit
    double speed, correction_length
    double held_speed, yaw_rate, steering, drift, yaw_drift, slowest, fastest, saving
    double command_curvature, command_sharpness, spare_acceleration, allowed_speed
    double correction, yaw_correction, least_progress, most_progress
    double x_noise, y_noise, heading_noise
    double x_error, y_error, heading_error, x_shrink, y_shrink, heading_shrink
    double stretch, start_width, offset, radius, width, room
    double least_speed, time, saved
    long last, behind, ahead
