"""Tracks for video editors: Blender, Kdenlive and Shotcut, and After Effects."""
