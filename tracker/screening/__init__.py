"""The screen: rule out nearly every place and size at which a template cannot be."""
