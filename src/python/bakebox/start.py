"""The entry point: start.py CHANNELS BYTECODE [REQUEST]

CHANNELS is the directory of the FIFOs, and BYTECODE that of compiled Python. Without REQUEST this
becomes the resident process. With it, a file descriptor, it resumes a session under fakeroot.
"""
import gc
import os
import sys


def main() -> None:
    if sys.version_info < (3, 9):
        sys.exit('this is Python %d.%d, but Bakebox needs 3.9 or later' % sys.version_info[:2])
    sys.path[0] = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
    gc.disable()  # Imports create no garbage, so collecting would only slow them down.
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
