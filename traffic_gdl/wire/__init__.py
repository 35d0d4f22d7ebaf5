"""What goes over ROS, described without ROS: topics, names, message conversion, parameters and the decision trace.

The nodes and the bags both need it, so it lies below both.
"""
