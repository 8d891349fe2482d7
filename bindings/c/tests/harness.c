#include "harness.h"

#include <inttypes.h>
#include <sys/wait.h>
#include <unistd.h>

enum { MOST = 100 };

isis_db *db;
isis_record *record;
isis_buffer *text;

static struct {
    const char *name;
    void (*body)(void);
} tests[MOST];
static isis_format *formats[MOST];
static size_t test_count, format_count;
static isis_options *last_options;

void add_test(const char *name, void (*body)(void))
{
    tests[test_count].name = name;
    tests[test_count++].body = body;
}

void verify(int holds, const char *what, const char *file, int line)
{
    if (holds)
        return;
    fprintf(stderr, "%s:%d: FAILED: %s\nlast message: %s\n", file, line, what, isis_error_message());
    fprintf(stderr, "last text: %s\n", isis_buffer_data(text));
    _exit(EXIT_FAILURE);
}

isis_options *options_from(const char *const *pairs)
{
    if (last_options)
        OK(isis_options_free(last_options));
    last_options = isis_options_new();
    for (; *pairs; pairs += 2)
        OK(isis_options_set(last_options, pairs[0], pairs[1]));
    return last_options;
}

isis_format *compiled(const char *source, const isis_options *options)
{
    OK(isis_format_compile(source, options, &formats[format_count]));
    return formats[format_count++];
}

const char *mfns_of(const isis_hits *hits)
{
    static char list[MOST * 11 + 1];
    uint32_t mfns[MOST];
    size_t count;
    OK(isis_hits_mfns(hits, 0, MOST, mfns, &count));
    list[0] = '\0';
    for (size_t index = 0; index < count; index++)
        sprintf(list + strlen(list), "%" PRIu32 " ", mfns[index]);
    return list;
}

const char *found(const char *expression)
{
    isis_hits *hits;
    OK(isis_db_search(db, expression, NULL, &hits));
    const char *list = mfns_of(hits);
    OK(isis_hits_free(hits));
    return list;
}

void save(const char *name, const char *content)
{
    FILE *file = fopen(name, "wb");
    CHECK(file && fputs(content, file) >= 0 && fclose(file) == 0);
}

static void run(void (*body)(void))
{
    char folder[] = "/tmp/isis-c-test-XXXXXX";
    CHECK(mkdtemp(folder) && setenv("SCRATCH", folder, 1) == 0 && chdir(folder) == 0);
    CHECK(system("cp \"$SAMPLE\"/* \"$SCRATCH\"") == 0);
    text = isis_buffer_new();
    record = isis_record_new();
    OK(isis_db_open("books", NULL, &db));
    body();
    while (format_count > 0)
        OK(isis_format_free(formats[--format_count]));
    OK(isis_db_close(db));
    OK(isis_db_check("books", NULL, NULL));
    OK(isis_record_free(record));
    OK(isis_buffer_free(text));
    CHECK(chdir("/") == 0 && system("rm -r \"$SCRATCH\"") == 0);
}

int main(int argc, char **argv)
{
    if (argc < 2) {
        fprintf(stderr, "usage: %s /PATH/TO/sample [PART OF A NAME]\n", argv[0]);
        return 2;
    }
    int failures = 0;
    setenv("SAMPLE", argv[1], 1);
    setvbuf(stdout, NULL, _IONBF, 0);
    for (size_t index = 0; index < test_count; index++) {
        if (argc > 2 && !strstr(tests[index].name, argv[2]))
            continue;
        /* A process each, so that a crash or a leak is blamed on its test. */
        int status = EXIT_FAILURE;
        if (fork() == 0) {
            run(tests[index].body);
            exit(EXIT_SUCCESS);
        }
        wait(&status);
        printf("%s %s\n", status ? "FAILED" : "ok", tests[index].name);
        failures += status != 0;
    }
    return failures ? EXIT_FAILURE : EXIT_SUCCESS;
}
