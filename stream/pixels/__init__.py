"""From whatever a decoder produced to upright BGR."""
