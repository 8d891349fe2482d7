/* Preloaded into the driver, shows which calls wait for the disk. */
#include <unistd.h>

int fdatasync(int file)
{
    (void)file;
    return write(STDOUT_FILENO, " sync", 5) != 5;
}
