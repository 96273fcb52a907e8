"""Box regression: a small fitted network says where the edges of a tracked box should be."""
