"""The client of the PR service, under the names that OpenEmbedded imports."""
__version__ = '2.0.0'
