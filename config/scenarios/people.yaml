# Connected cars among human drivers and pedestrians. The lights rest at red, and turn green for the humans as they come.
version: 1
road: crossing
signals: adaptive
traffic: {per_hour: 900, duration: 45}
humans: 0.4
pedestrians: {per_hour: 500, duration: 45}
