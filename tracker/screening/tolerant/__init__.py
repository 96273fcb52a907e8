"""The paper's screen, made to forgive a change of light or shape. `find` and the tracker use it."""
