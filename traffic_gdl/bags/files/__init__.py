"""The rosbag2 format: message definitions, and reading and writing the files of a bag."""
