"""A lifecycle node that outlives a request for a transition that does not exist."""

from typing import Any

from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.lifecycle import LifecycleNodeMixin, TransitionCallbackReturn
from rclpy.node import Node

from ptcbf_ros.nodes.runtime import ManagedNode, brief


class LifecycleNode(LifecycleNodeMixin, ManagedNode):
    """Its parameters are checked when it is made, so that only `active` changes with its state."""

    active = False

    def __init__(self, name: str) -> None:
        Node.__init__(self, name)
        LifecycleNodeMixin.__init__(self)
        # rclpy lets the error out of the service's callback, which would end the process.
        service = self._service_change_state
        change_state = service.callback

        def guarded(request: Any, response: Any) -> Any:
            try:
                return change_state(request, response)
            except rclpy_implementation.RCLError as error:
                self.get_logger().warning(f"change_state: {brief(error)}")
                return response

        service.callback = guarded

    def rest(self, reason: str) -> None:
        """Send what has to be sent before the node falls silent."""

    def on_activate(self, state: Any) -> Any:
        self.active = True
        return TransitionCallbackReturn.SUCCESS

    def on_deactivate(self, state: Any) -> Any:
        return self.leave("the filter was deactivated")

    def on_shutdown(self, state: Any) -> Any:
        return self.leave("the filter is shutting down")

    def leave(self, reason: str) -> Any:
        """Stop being active."""
        if self.active:
            self.active = False
            self.rest(reason)
        return TransitionCallbackReturn.SUCCESS
