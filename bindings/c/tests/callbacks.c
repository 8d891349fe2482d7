/* Callbacks run on the thread that made the call, even in jobs that use every core. */
#include "harness.h"

#include <pthread.h>

/* Enough for the library to share a job among threads. */
enum { RECORDS = 3000 };

static pthread_t caller;
static pthread_mutex_t counting = PTHREAD_MUTEX_INITIALIZER;
static int calls;
static int calls_on_other_threads;

static void count_call(void)
{
    pthread_mutex_lock(&counting);
    calls++;
    calls_on_other_threads += !pthread_equal(pthread_self(), caller);
    pthread_mutex_unlock(&counting);
}

static int32_t same(void *data, const char *argument, isis_buffer *result)
{
    (void)data;
    count_call();
    return isis_buffer_set(result, argument);
}

static int32_t progress(void *data, uint64_t done, uint64_t total)
{
    (void)data;
    (void)done;
    (void)total;
    count_call();
    return 0;
}

static isis_options *with_exit(isis_options *options)
{
    caller = pthread_self();
    OK(isis_options_set_exit(options, "same", same, NULL));
    return options;
}

/* Makes a database whose FST calls the exit. Its index is left as another program would leave it,
 * with no note of its tables, so that a look-up has to run the FST to tell them. */
static void make_database(const char *name)
{
    char file[100];
    isis_db *made;
    OK(isis_db_create(name, OPTIONS("encoding", "windows-1252"), &made));
    OK(isis_db_begin(made));
    for (int mfn = 1; mfn <= RECORDS; mfn++) {
        char field[100];
        snprintf(field, sizeof field, "café %d", mfn);
        OK(isis_record_clear(record));
        OK(isis_record_add(record, 1, field));
        OK(isis_db_write(made, record));
    }
    OK(isis_db_commit(made));
    snprintf(file, sizeof file, "%s.fst", name);
    save(file, "1 0 v1\n");
    OK(isis_db_build_index(made, OPTIONS("tables", "ansi")));
    OK(isis_db_close(made));
    save(file, "1 0 &same(v1)\n");
    snprintf(file, sizeof file, "%s.isis", name);
    CHECK(remove(file) == 0);
}

/* Runs a format that must print one `+` for each record. */
static void every_record_passes(isis_db *database, const isis_format *format)
{
    OK(isis_format_run_range(format, database, 1, RECORDS, text));
    CHECK(isis_buffer_length(text) == RECORDS && strspn(isis_buffer_data(text), "+") == RECORDS);
}

TEST(an_exit_of_a_format_runs_on_the_callers_thread)
{
    isis_db *many;
    make_database("many");
    OK(isis_db_open("many", NULL, &many));
    every_record_passes(many, compiled("&same('+')", with_exit(OPTIONS("width", "0"))));
    CHECK(calls == RECORDS);
    CHECK(calls_on_other_threads == 0);
    OK(isis_db_close(many));
}

TEST(an_exit_of_the_fst_runs_on_the_callers_thread_during_a_look_up)
{
    isis_db *many;
    make_database("many");
    OK(isis_db_open("many", with_exit(OPTIONS("read-only", "yes")), &many));
    every_record_passes(many, compiled("if l(v1)=mfn then '+' fi", OPTIONS("width", "0")));
    CHECK(calls > 0);
    CHECK(calls_on_other_threads == 0);
    OK(isis_db_close(many));
}

TEST(an_exit_of_another_databases_fst_runs_on_the_callers_thread)
{
    isis_db *many;
    make_database("many");
    make_database("other");
    OK(isis_db_open("many", with_exit(OPTIONS("allow", ".")), &many));
    const char *source = "if l(['other']v1)=mfn then '+' fi";
    every_record_passes(many, compiled(source, with_exit(OPTIONS("allow", ".", "width", "0"))));
    CHECK(calls > 0);
    CHECK(calls_on_other_threads == 0);
    OK(isis_db_close(many));
}

TEST(callbacks_run_on_the_callers_thread_while_the_index_is_built)
{
    isis_db *many;
    make_database("many");
    OK(isis_db_open("many", with_exit(OPTIONS("durability", "never")), &many));
    isis_options *options = OPTIONS("tables", "ansi");
    OK(isis_options_set_progress(options, progress, NULL));
    OK(isis_db_build_index(many, options));
    CHECK(calls > RECORDS);
    CHECK(calls_on_other_threads == 0);
    OK(isis_db_close(many));
}
