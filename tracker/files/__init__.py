"""Reads users' tables and pictures, and writes files so that a failure loses nothing."""
