"""The courier: keeps copies of files in a volume, for a Docker that cannot see the originals.

"The client" is Bakebox, on the machine with the originals. Its side is src/container/sync/.
"""
