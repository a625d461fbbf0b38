"""The part of Bakebox that runs in the container and connects Python to the engine."""
