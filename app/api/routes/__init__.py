"""The routes, a file a subject. Their docstrings are the text of `/docs`."""
