/*
 * Preloaded into every process of the second build of `bakebox verify`. It shows a later clock, another user and another
 * number of processors, none of which a container can really have without privileges.
 *
 * The compiler is given OFFSET (seconds), SINCE (the real time at which the build began), USER and PROCESSORS.
 */
#define _GNU_SOURCE
#undef _FORTIFY_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

/* The plain name of a condition variable's function can lead to a version for programs from before 2003. */
static void *next_function(const char *name) {
    int saved = errno;
    void *found = __builtin_strncmp(name, "pthread_cond_", 13) ? NULL : dlvsym(RTLD_NEXT, name, "GLIBC_2.3.2");
    if (!found) found = dlsym(RTLD_NEXT, name);
    errno = saved;
    return found;
}

#define REAL(name) ({ static __typeof__(name) *real; if (!real) real = next_function(#name); real; })

/* The clock. */

static int is_calendar(clockid_t clock) {
    return clock == CLOCK_REALTIME || clock == CLOCK_REALTIME_COARSE || clock == CLOCK_TAI;
}

static int is_shifted(time_t seconds) {
    return seconds >= SINCE + OFFSET / 2;
}

int clock_gettime(clockid_t clock, struct timespec *now) {
    /* An allocator may ask while dlsym is allocating. */
    static __thread int busy __attribute__((tls_model("initial-exec")));
    int result = busy++ ? syscall(SYS_clock_gettime, clock, now) : REAL(clock_gettime)(clock, now);
    busy--;
    if (result == 0 && is_calendar(clock)) now->tv_sec += OFFSET;
    return result;
}

time_t time(time_t *also) {
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    if (also) *also = now.tv_sec;
    return now.tv_sec;
}

int timespec_get(struct timespec *now, int base) {
    return base == TIME_UTC && clock_gettime(CLOCK_REALTIME, now) == 0 ? base : 0;
}

/* Releases of the C library disagree on its second parameter, so it has another name here. */
int shifted_time_of_day(struct timeval *now, void *zone) __asm__("gettimeofday");
int shifted_time_of_day(struct timeval *now, void *zone) {
    int result = syscall(SYS_gettimeofday, now, zone);
    if (result == 0 && now) now->tv_sec += OFFSET;
    return result;
}

/* A deadline goes back to the kernel's clock, or a wait of a second would last a year. */
#define WITH_DEADLINE(name, parameters, arguments) \
    int name parameters { \
        struct timespec deadline = *given; \
        if (is_shifted(deadline.tv_sec)) deadline.tv_sec -= OFFSET; \
        return REAL(name) arguments; \
    }
typedef const struct timespec *Deadline;

WITH_DEADLINE(clock_nanosleep, (clockid_t c, int f, Deadline given, struct timespec *left), (c, f, &deadline, left))
WITH_DEADLINE(sem_timedwait, (sem_t *s, Deadline given), (s, &deadline))
WITH_DEADLINE(pthread_cond_timedwait, (pthread_cond_t *v, pthread_mutex_t *m, Deadline given), (v, m, &deadline))
WITH_DEADLINE(pthread_mutex_timedlock, (pthread_mutex_t *m, Deadline given), (m, &deadline))
WITH_DEADLINE(pthread_rwlock_timedrdlock, (pthread_rwlock_t *l, Deadline given), (l, &deadline))
WITH_DEADLINE(pthread_rwlock_timedwrlock, (pthread_rwlock_t *l, Deadline given), (l, &deadline))
WITH_DEADLINE(sem_clockwait, (sem_t *s, clockid_t c, Deadline given), (s, c, &deadline))
WITH_DEADLINE(pthread_cond_clockwait, (pthread_cond_t *v, pthread_mutex_t *m, clockid_t c, Deadline given), (v, m, c, &deadline))
WITH_DEADLINE(pthread_mutex_clocklock, (pthread_mutex_t *m, clockid_t c, Deadline given), (m, c, &deadline))

/* The user, whose number is also the group's. */

#define OWN_USER ((uid_t)syscall(SYS_geteuid))
#define OWN_GROUP ((gid_t)syscall(SYS_getegid))
#define REAL_USER(id) ((id) == USER ? OWN_USER : (id))
#define REAL_GROUP(id) ((id) == USER ? OWN_GROUP : (id))

uid_t getuid(void) { return USER; }
uid_t geteuid(void) { return USER; }
gid_t getgid(void) { return USER; }
gid_t getegid(void) { return USER; }
int getresuid(uid_t *a, uid_t *b, uid_t *c) { *a = *b = *c = USER; return 0; }
int getresgid(gid_t *a, gid_t *b, gid_t *c) { *a = *b = *c = USER; return 0; }
int setuid(uid_t id) { return REAL(setuid)(REAL_USER(id)); }
int setgid(gid_t id) { return REAL(setgid)(REAL_GROUP(id)); }
int seteuid(uid_t id) { return REAL(seteuid)(REAL_USER(id)); }
int setegid(gid_t id) { return REAL(setegid)(REAL_GROUP(id)); }
int setreuid(uid_t a, uid_t b) { return REAL(setreuid)(REAL_USER(a), REAL_USER(b)); }
int setregid(gid_t a, gid_t b) { return REAL(setregid)(REAL_GROUP(a), REAL_GROUP(b)); }
int setresuid(uid_t a, uid_t b, uid_t c) { return REAL(setresuid)(REAL_USER(a), REAL_USER(b), REAL_USER(c)); }
int setresgid(gid_t a, gid_t b, gid_t c) { return REAL(setresgid)(REAL_GROUP(a), REAL_GROUP(b), REAL_GROUP(c)); }
int chown(const char *p, uid_t u, gid_t g) { return REAL(chown)(p, REAL_USER(u), REAL_GROUP(g)); }
int lchown(const char *p, uid_t u, gid_t g) { return REAL(lchown)(p, REAL_USER(u), REAL_GROUP(g)); }
int fchown(int f, uid_t u, gid_t g) { return REAL(fchown)(f, REAL_USER(u), REAL_GROUP(g)); }
int fchownat(int f, const char *p, uid_t u, gid_t g, int o) { return REAL(fchownat)(f, p, REAL_USER(u), REAL_GROUP(g), o); }

/* Files agree with both: git checks their owner, and make their age. Only times from during the build are shifted. */

#define SHIFT(seconds) if ((seconds) >= SINCE && !is_shifted(seconds)) (seconds) += OFFSET
#define WITH_STATUS(name, parameters, arguments) \
    int name parameters; \
    int name parameters { \
        int result = REAL(name) arguments; \
        if (result != 0) return result; \
        if (s->st_uid == OWN_USER) s->st_uid = USER; \
        if (s->st_gid == OWN_GROUP) s->st_gid = USER; \
        SHIFT(s->st_atim.tv_sec); SHIFT(s->st_mtim.tv_sec); SHIFT(s->st_ctim.tv_sec); \
        return 0; \
    }
#define STATUS_FAMILY(bits) \
    WITH_STATUS(stat##bits, (const char *p, struct stat##bits *s), (p, s)) \
    WITH_STATUS(lstat##bits, (const char *p, struct stat##bits *s), (p, s)) \
    WITH_STATUS(fstat##bits, (int f, struct stat##bits *s), (f, s)) \
    WITH_STATUS(fstatat##bits, (int f, const char *p, struct stat##bits *s, int o), (f, p, s, o))
#define OLD_STATUS_FAMILY(bits) \
    WITH_STATUS(__xstat##bits, (int v, const char *p, struct stat##bits *s), (v, p, s)) \
    WITH_STATUS(__lxstat##bits, (int v, const char *p, struct stat##bits *s), (v, p, s)) \
    WITH_STATUS(__fxstat##bits, (int v, int f, struct stat##bits *s), (v, f, s)) \
    WITH_STATUS(__fxstatat##bits, (int v, int f, const char *p, struct stat##bits *s, int o), (v, f, p, s, o))

#if __GLIBC_PREREQ(2, 33)
STATUS_FAMILY()
STATUS_FAMILY(64)
#else
OLD_STATUS_FAMILY()
OLD_STATUS_FAMILY(64)
#endif

#ifdef STATX_BASIC_STATS
int statx(int directory, const char *path, int flags, unsigned int mask, struct statx *s) {
    int result = REAL(statx)(directory, path, flags, mask, s);
    if (result != 0) return result;
    if (s->stx_uid == OWN_USER) s->stx_uid = USER;
    if (s->stx_gid == OWN_GROUP) s->stx_gid = USER;
    SHIFT(s->stx_atime.tv_sec); SHIFT(s->stx_btime.tv_sec); SHIFT(s->stx_ctime.tv_sec); SHIFT(s->stx_mtime.tv_sec);
    return 0;
}
#endif

/* The processors: the first of the real ones, and made-up ones if those are too few. */

int sched_getaffinity(pid_t process, size_t size, cpu_set_t *set) {
    int result = REAL(sched_getaffinity)(process, size, set);
    if (result != 0) return result;
    for (size_t at = size * 8; at-- > 0 && CPU_COUNT_S(size, set) > PROCESSORS;) CPU_CLR_S(at, size, set);
    for (size_t at = 0; at < size * 8 && CPU_COUNT_S(size, set) < PROCESSORS; at++) CPU_SET_S(at, size, set);
    return 0;
}

int get_nprocs(void) { return PROCESSORS; }

long sysconf(int name) {
    extern long __sysconf(int);
    return name == _SC_NPROCESSORS_ONLN ? PROCESSORS : __sysconf(name);
}
