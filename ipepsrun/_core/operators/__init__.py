"""The states of a site, and the terms that make up a model."""
