"""A node with default parameters stands when it is told to."""

from geometry_msgs.msg import PoseStamped, Twist
from std_msgs.msg import Bool

from ptcbf_ros.msg import Tube
from ptcbf_ros.srv import SetGoal
from support.probe import disc, odometry, twist
from support.processes import node


def test_a_restart_rviz_and_a_deadline_do_not_move_a_robot_that_is_told_to_stand(probe):
    stop = probe.node.create_publisher(Bool, "filter/emergency_stop", 1)
    stop.publish(Bool(data=True))  # It is not latched, so a filter that starts later misses it.
    with node("filter", state_timeout=30):
        commands, tubes = probe.record(Twist, "cmd_vel"), probe.record(Tube, "filter/tube")
        probe.until(stop.get_subscription_count)
        probe.stream("odom", odometry())
        probe.stream("cmd_vel_in", twist(0.3))
        probe.next(tubes, lambda tube: "emergency_stop has a publisher" in tube.reason)
        probe.more(commands, 25)
        assert all(command == twist(0) for command in commands)
        stop.publish(Bool(data=False))
        probe.next(commands, lambda command: command == twist(0.3))

        probe.stream("cmd_vel_in", twist(0))
        probe.next(commands, lambda command: command == twist(0))
        pose = PoseStamped()
        pose.header.frame_id, pose.pose.position.x = "odom", 1.0
        probe.send("goal_pose", pose)
        probe.more(tubes, 25)
        assert not any(tube.has_goal for tube in tubes)

        first = len(commands)
        task = {"goal": disc(1, 0, 0.25), "deadline": 0.5, "best_effort": True}
        assert probe.call(SetGoal, "filter/set_goal", **task).success
        probe.next(tubes, lambda tube: tube.missed)
        assert all(command == twist(0) for command in commands[first:])
