# Messages from shell functions. All go to the task's log; bbplain, bbwarn, bberror and bbfatal also reach the terminal.

LOGFIFO = "${T}/fifo.${@os.getpid()}"

# Takes the command for the engine, the prefix to print if no engine listens, and the text.
logging_send() {
    if [ -p "${LOGFIFO}" ]; then
        printf '%s %s\0' "$1" "$3" > "${LOGFIFO}"
    else
        printf '%s%s\n' "$2" "$3" >&2
    fi
}

bbplain() {
    logging_send bbplain "" "$*"
}

bbnote() {
    logging_send bbnote "NOTE: " "$*"
}

bbwarn() {
    logging_send bbwarn "WARNING: " "$*"
}

bberror() {
    logging_send bberror "ERROR: " "$*"
}

bbfatal() {
    logging_send bbfatal "ERROR: " "$*"
    exit 1
}

bbfatal_log() {
    bbfatal "$@"
}

die() {
    bbfatal "$@"
}

# The first argument is the level, from 1 to 3.
bbdebug() {
    logging_send bbdebug "DEBUG: " "$*"
}
