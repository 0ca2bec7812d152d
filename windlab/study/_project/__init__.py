"""A site's folder: starting it, the examples, downloads and JupyterLab."""
