"""The review page: a local server, and the plain JavaScript in `page/` that it serves."""
