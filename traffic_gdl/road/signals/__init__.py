"""Traffic signals: their groups and programs, which groups conflict, and a program for a road that has none."""
