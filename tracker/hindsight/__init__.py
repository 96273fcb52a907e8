"""From passes through a file to a track: the first box's way, a vote, and what later boxes mend."""
