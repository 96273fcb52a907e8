"""What is known of the scene, once for all targets: the camera, the background, and what moves."""
