"""Entry point: start.py CHANNELS BYTECODE [REQUEST]. It runs the request's session, or else stays
resident.
"""
import gc
import os
import sys


def main() -> None:
    if sys.version_info < (3, 9):
        sys.exit('this is Python %d.%d, but Bakebox needs 3.9 or later' % sys.version_info[:2])
    sys.path[0] = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
    gc.disable()  # Importing makes many objects and no garbage.
    from bakebox import bytecode

    bytecode.cache_under(sys.path[0], sys.argv[2])
    from bakebox import resident, session

    gc.enable()

    if len(sys.argv) > 3:
        session.resume(sys.argv[1], sys.argv[3])
    else:
        resident.serve(sys.argv[1])


if __name__ == '__main__':
    main()
