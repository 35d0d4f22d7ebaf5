"""Starts nodes: the `node` executable, the list of a run's processes, and their supervisor.

It lies above ros/ and bags/, and so also has the one node that needs both, the recorder.
"""
