"""Where else the target may be: the screen, and the matcher on its survivors."""
