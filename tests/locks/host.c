/* host SCENE: a program that forks, is stopped, or is sent signals while it uses the database `db`.
 * It exits with 0 if the library did right. */
#define _GNU_SOURCE
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>
#include <isis.h>

#define CHECK(condition) ((condition) ? (void)0 : fail(__LINE__, #condition))
#define OK(call) CHECK((call) == ISIS_OK)

static void fail(int line, const char *condition) {
    fprintf(stderr, "line %d: %s: %s\n", line, condition, isis_error_message());
    _exit(1);
}

static isis_options *option(const char *name, const char *value) {
    isis_options *options = isis_options_new();
    OK(isis_options_set(options, name, value));
    return options;
}

static isis_db *open_db(const char *timeout) {
    isis_db *db;
    OK(isis_db_open("db", option("timeout", timeout), &db));
    return db;
}

static isis_status add(isis_db *db, const char *text) {
    isis_record *record = isis_record_new();
    OK(isis_record_add(record, 1, text));
    return isis_db_write(db, record);
}

static int status_of(pid_t child) {
    int status;
    CHECK(waitpid(child, &status, WUNTRACED) == child);
    return status;
}

/* Forks a child that does nothing until the first process has ended. */
static int first_process[2];
static void fork_idler(void) {
    char byte;
    if (fork() != 0) return;
    close(first_process[1]);
    _exit(read(first_process[0], &byte, 1) != 0);
}

static int32_t fork_and_die(void *data, uint64_t done, uint64_t total) {
    (void)data, (void)done, (void)total;
    fork_idler();
    return raise(SIGKILL);
}

/* The holder of some lock is killed, and leaves a child. */
static void killed_holder(const char *when) {
    isis_options *dying = isis_options_new();
    OK(isis_options_set_progress(dying, fork_and_die, NULL));
    CHECK(pipe(first_process) == 0);
    pid_t holder = fork();
    if (holder == 0) {
        isis_db *db = open_db("5");
        if (!strcmp(when, "index")) isis_db_build_index(db, dying), _exit(1);
        if (!strcmp(when, "compact")) isis_db_compact(db, dying, isis_buffer_new()), _exit(1);
        if (!strcmp(when, "backup")) isis_db_backup(db, "copy", dying, isis_buffer_new()), _exit(1);
        if (!strcmp(when, "before-any-write")) fork_idler();
        OK(isis_db_begin(db));
        OK(isis_db_commit(db));
        if (!strcmp(when, "between-batches")) fork_idler();
        OK(isis_db_begin(db));
        OK(add(db, "lost"));
        if (!strcmp(when, "in-a-batch")) fork_idler();
        raise(SIGKILL);
    }
    CHECK(WIFSIGNALED(status_of(holder)));
    isis_db *db = open_db("5");
    OK(add(db, "next"));
    OK(isis_db_build_index(db, NULL));
    OK(isis_db_compact(db, NULL, isis_buffer_new()));
    OK(isis_db_close(db));
}

/* Children do all that they can with a handle whose batch is their parent's. */
static void inherited_batch(void) {
    isis_db *db = open_db("30");
    OK(isis_db_begin(db));
    OK(add(db, "parent"));
    for (int way = 0; way < 4; way++) {
        pid_t child = fork();
        if (child == 0) {
            OK(isis_db_read(db, 1, isis_record_new()));
            if (way == 0) OK(isis_db_close(db));
            if (way == 1) OK(isis_db_rollback(db));
            if (way == 2) CHECK(add(db, "lost") != ISIS_OK && isis_db_commit(db) != ISIS_OK);
            exit(0);
        }
        CHECK(status_of(child) == 0);
        CHECK(isis_db_begin(open_db("0")) == ISIS_BUSY);
    }
    pid_t child = fork();
    if (child == 0) {
        OK(isis_db_rollback(db));
        OK(add(db, "child"));
        exit(isis_db_close(db));
    }
    OK(isis_db_commit(db));
    CHECK(status_of(child) == 0);
    OK(add(db, "parent again"));
    OK(isis_db_close(db));
}

/* How many bytes are locked as tickets, of which each waiter has two. */
static int tickets_within(int file, off_t start, off_t end) {
    struct flock lock = {.l_type = F_WRLCK, .l_start = start, .l_len = end - start};
    if (start == end || fcntl(file, F_OFD_GETLK, &lock) != 0 || lock.l_type == F_UNLCK) return 0;
    return (int)lock.l_len + tickets_within(file, start, lock.l_start) +
           tickets_within(file, lock.l_start + lock.l_len, end);
}

/* Forks a process that adds `text`, or for NULL makes a backup, and returns once it is queued. */
static pid_t fork_waiter(const char *text, int position) {
    pid_t waiter = fork();
    if (waiter == 0) {
        isis_db *db = open_db("100000");
        OK(text ? add(db, text) : isis_db_backup(db, "copy", NULL, isis_buffer_new()));
        exit(isis_db_close(db));
    }
    int file = open("db.mst", O_RDONLY);
    for (int tries = 0; tickets_within(file, (off_t)5 << 60, (off_t)6 << 60) < 2 * position; tries++) {
        CHECK(tries < 60000);
        usleep(1000);
    }
    return waiter;
}

/* A reader waits only for a commit that is under way, which this flag of the control record shows. */
static void set_commit_flag(const char flag[4]) {
    int file = open("db.mst", O_WRONLY);
    CHECK(pwrite(file, flag, 4, 56) == 4 && close(file) == 0);
}

static void suspended_waiter(const char *text) {
    isis_db *db = open_db("20");
    OK(isis_db_begin(db));
    if (!text) set_commit_flag("busy");
    pid_t waiter = fork_waiter(text, 1);
    kill(waiter, SIGSTOP);
    CHECK(WIFSTOPPED(status_of(waiter)));
    set_commit_flag("\0\0\0");
    OK(isis_db_commit(db));
    isis_status passed = add(db, "passer");
    kill(waiter, SIGCONT);
    OK(passed);
    CHECK(status_of(waiter) == 0);
}

/* They wait for longer than a ticket lasts, and the holder asks again at once. */
static void order_of_arrival(void) {
    isis_db *db = open_db("20");
    OK(isis_db_begin(db));
    pid_t first = fork_waiter("first", 1), second = fork_waiter("second", 2);
    sleep(1);
    OK(isis_db_commit(db));
    OK(add(db, "third"));
    CHECK(status_of(first) == 0 && status_of(second) == 0);
}

static void ignore(int number) { (void)number; }

/* Waits for a lock, a pipe and a command, under a timer whose handler restarts no system call. */
static void signals(void) {
    static const char SCRIPT[] = "<IsisScript><section><do task=import>"
        "<parm name=file>pipe</parm><parm name=type>RLine</parm>"
        "<loop><display><pft>system('sleep 0.1; printf command'),' ',v1</pft></display></loop>"
        "</do></section></IsisScript>";
    isis_script *script;
    isis_buffer *output = isis_buffer_new();
    isis_db *db = open_db("0.1");
    OK(isis_script_compile(SCRIPT, option("allow-all", "yes"), &script));
    CHECK(system("mkfifo pipe; (sleep 0.1; exec >pipe; sleep 0.1; echo line) &") == 0);

    sigaction(SIGALRM, &(struct sigaction){.sa_handler = ignore}, NULL);
    setitimer(ITIMER_REAL, &(struct itimerval){{0, 500}, {0, 500}}, NULL);
    OK(isis_script_run(script, NULL, output));
    OK(add(db, isis_buffer_data(output)));
    isis_db *holder = open_db("0");
    OK(isis_db_begin(holder));
    CHECK(add(db, "lost") == ISIS_BUSY);
    OK(isis_db_close(holder));
    OK(isis_db_close(db));
}

int main(int count, char **arguments) {
    const char *scene = count > 1 ? arguments[1] : "";
    if (!strcmp(scene, "killed-holder")) killed_holder(arguments[2]);
    else if (!strcmp(scene, "inherited-batch")) inherited_batch();
    else if (!strcmp(scene, "suspended-writer")) suspended_waiter("waiter");
    else if (!strcmp(scene, "suspended-reader")) suspended_waiter(NULL);
    else if (!strcmp(scene, "order-of-arrival")) order_of_arrival();
    else if (!strcmp(scene, "signals")) signals();
    else return 2;
    return 0;
}
