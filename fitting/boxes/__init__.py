"""Fits the network that moves the edges of the reported box."""
