/* Preloaded, makes every second use of these functions fail as if a signal had interrupted it, as
 * any of them can on a network file system. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>

/* No argument is wider than a long, and spare ones do no harm. */
#define INTERRUPTED(name, type, failure) \
    type name(long a, long b, long c, long d, long e) { \
        static __thread int fails; \
        type (*real)(long, long, long, long, long) = dlsym(RTLD_NEXT, #name); \
        if ((fails = !fails)) return errno = EINTR, failure; \
        return real(a, b, c, d, e); \
    }

INTERRUPTED(open64, int, -1)
INTERRUPTED(opendir, void *, (void *)0)
INTERRUPTED(fcntl, int, -1)
INTERRUPTED(read, long, -1)
INTERRUPTED(write, long, -1)
INTERRUPTED(pread64, long, -1)
INTERRUPTED(pwrite64, long, -1)
INTERRUPTED(ftruncate64, int, -1)
INTERRUPTED(fsync, int, -1)
INTERRUPTED(fdatasync, int, -1)
INTERRUPTED(rename, int, -1)
INTERRUPTED(unlink, int, -1)
