/* unclosed LIBRARY WRITER ENDING: writes to `books`, and ends without closing it.
 *
 * WRITER  space, iso, handle, batch (a write, and then a batch that stays open)
 * ENDING  return, exit, unload, busy (exits while another thread waits inside a call)
 * After the line `ending` it prints `sync` for each file that is synced.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <isis.h>
#include <isisdll.h>

static void say(const char *line) {
    puts(line);
    fflush(stdout);
}

#define CALL(function) ((__typeof__(&function))FIND(library, #function))
#define CHECK(condition) ((condition) ? (void)0 : (say("failed: " #condition), exit(1)))
static void *library;
static isis_db *waiter;

static void wait_for_the_lock(void);

#ifdef _WIN32
#include <windows.h>
#define FIND(library, name) (void *)GetProcAddress(library, name)
#define UNLOAD FreeLibrary
#define EXIT ExitProcess

/* The C library may be gone by the time of a sync. */
static BOOL WINAPI show_sync(HANDLE file) {
    DWORD count;
    (void)file;
    return WriteFile(GetStdHandle(STD_OUTPUT_HANDLE), "sync\n", 5, &count, NULL);
}

/* Loads the DLL, and puts show_sync in its table of imports. */
static void *load(const char *path) {
    char *base = (char *)LoadLibraryA(path);
    IMAGE_NT_HEADERS *headers = (void *)(base + ((IMAGE_DOS_HEADER *)base)->e_lfanew);
    IMAGE_DATA_DIRECTORY table = headers->OptionalHeader.DataDirectory[IMAGE_DIRECTORY_ENTRY_IAT];
    void **imports = (void *)(base + table.VirtualAddress);
    DWORD old;
    VirtualProtect(imports, table.Size, PAGE_READWRITE, &old);
    for (size_t at = 0; at < table.Size / sizeof *imports; at++)
        if (imports[at] == FIND(GetModuleHandleA("kernel32"), "FlushFileBuffers"))
            imports[at] = (void *)show_sync;
    return base;
}

static DWORD WINAPI thread_main(void *unused) {
    (void)unused;
    wait_for_the_lock();
    return 0;
}

static void start_waiter(void) {
    CreateThread(NULL, 0, thread_main, NULL, 0, NULL);
    Sleep(100);
}
#else
#include <dlfcn.h>
#include <pthread.h>
#include <unistd.h>
#define FIND dlsym
#define UNLOAD dlclose
#define EXIT exit

/* The program is linked with -rdynamic, so the library calls this one. */
int fdatasync(int file) {
    (void)file;
    return write(STDOUT_FILENO, "sync\n", 5) != 5;
}

static void *load(const char *path) { return dlopen(path, RTLD_NOW); }

static void *thread_main(void *unused) {
    wait_for_the_lock();
    return unused;
}

static void start_waiter(void) {
    pthread_t thread;
    pthread_create(&thread, NULL, thread_main, NULL);
    usleep(100000);
}
#endif

static void wait_for_the_lock(void) { CALL(isis_db_begin)(waiter); }

static void write_through_space(int to_iso) {
    IsisLong space = CALL(IsisSpaNew)(CALL(IsisAppNew)());
    CHECK(CALL(IsisSpaMf)(space, "books") == 0);
    if (to_iso) {
        CHECK(CALL(IsisSpaIsoOut)(space, "out") == 0 && CALL(IsisRecRead)(space, 0, 1) == 0);
        CHECK(CALL(IsisRecIsoWrite)(space, 0) > 0);
    } else {
        CHECK(CALL(IsisRecNew)(space, 0) > 0);
        CHECK(CALL(IsisRecFieldUpdate)(space, 0, "a999#kept#") == 0);
        CHECK(CALL(IsisRecWrite)(space, 0) == 0);
    }
}

static isis_db *open_books(void) {
    isis_options *options = CALL(isis_options_new)();
    const char *durability = getenv("ISIS_DURABILITY");
    isis_db *db;
    CALL(isis_options_set)(options, "durability", durability ? durability : "close");
    CHECK(CALL(isis_db_open)("books", options, &db) == ISIS_OK);
    return db;
}

static void add(isis_db *db, const char *text) {
    isis_record *record = CALL(isis_record_new)();
    CALL(isis_record_add)(record, 999, text);
    CHECK(CALL(isis_db_write)(db, record) == ISIS_OK);
}

int main(int count, char **arguments) {
    CHECK(count == 4 && (library = load(arguments[1])));
    const char *writer = arguments[2], *ending = arguments[3];
    if (!strcmp(writer, "space") || !strcmp(writer, "iso")) {
        write_through_space(!strcmp(writer, "iso"));
    } else {
        isis_db *db = open_books();
        add(db, "kept");
        if (!strcmp(writer, "batch")) {
            CHECK(CALL(isis_db_begin)(db) == ISIS_OK);
            add(db, "lost");
        }
    }
    if (!strcmp(ending, "busy")) {
        waiter = open_books();
        start_waiter();
    }
    say("ending");
    if (!strcmp(ending, "unload")) {
        UNLOAD(library);
#ifdef _WIN32
        /* The process lives on, and the DLL that it loads next must find no lock. */
        say("unloaded");
        library = load(arguments[1]);
        CHECK(CALL(isis_db_begin)(open_books()) == ISIS_OK);
#endif
    } else if (strcmp(ending, "return")) {
        EXIT(0);
    }
    return 0;
}
