"""The part of Bakebox that runs in a container and connects Python to the engine.

"The engine" is Bakebox's TypeScript, on the host. To follow a task, read start.py, resident.py,
session.py, task.py and functions.py, in that order. All messages go through channel.py.
"""
