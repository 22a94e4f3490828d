"""Training as a build: what a bundle is made from, and how to tell that this has changed."""
