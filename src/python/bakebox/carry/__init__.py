"""Carries what the configuration's Python did to its own process over to other processes.

BitBake parses recipes and runs tasks in forks of a process that has read the configuration, so a
class may extend `sys.path`, import a library or replace a function once, for all of them. Here the
configuration is read in one session only. watch.py describes how that session changed, and
apply.py makes the same changes in each later one.
"""
