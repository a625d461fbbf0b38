"""Keeps copies of files in a volume, for an engine that cannot see them. src/container/mirror/ is
the other end.
"""
