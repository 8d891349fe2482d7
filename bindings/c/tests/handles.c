/* Null, stale, wrong and invented handles, and handles that threads share. */
#include "harness.h"

#include <pthread.h>

enum { THREADS = 4 };

#define REFUSED(call) FAILS(call, ISIS_BAD_HANDLE, why)

static void refused_as_a_database(void *bad, const char *why)
{
    isis_format *format = compiled("v24", NULL);
    isis_hits *hits;
    isis_terms *terms;
    uint32_t mfn = 1;
    REFUSED(isis_db_info(bad, "layout", text));
    REFUSED(isis_db_set_encoding(bad, "cp850"));
    REFUSED(isis_db_next_mfn(bad, &mfn));
    REFUSED(isis_db_read(bad, 1, record));
    REFUSED(isis_db_read_any(bad, 1, record));
    REFUSED(isis_db_read_next(bad, 0, record));
    REFUSED(isis_db_write(bad, record));
    REFUSED(isis_db_delete(bad, 1));
    REFUSED(isis_db_undelete(bad, 8));
    REFUSED(isis_db_lock_record(bad, 1, record));
    REFUSED(isis_db_unlock_record(bad, 1));
    REFUSED(isis_db_begin(bad));
    REFUSED(isis_db_begin_moment(bad));
    REFUSED(isis_db_end_moment(bad));
    REFUSED(isis_db_commit(bad));
    REFUSED(isis_db_rollback(bad));
    REFUSED(isis_db_sync(bad));
    REFUSED(isis_db_search(bad, "water", NULL, &hits));
    REFUSED(isis_terms_open(bad, "", &terms));
    REFUSED(isis_db_build_index(bad, NULL));
    REFUSED(isis_db_update_index(bad, NULL));
    REFUSED(isis_db_compact(bad, NULL, text));
    REFUSED(isis_db_backup(bad, "copy.bkp", NULL, text));
    REFUSED(isis_db_export(bad, "copy.id", NULL, NULL, NULL));
    REFUSED(isis_db_convert(bad, "copy", NULL, NULL, NULL));
    REFUSED(isis_format_run_range(format, bad, 1, 2, text));
    REFUSED(isis_format_run_list(format, bad, &mfn, 1, text));
    REFUSED(isis_db_close(bad));
}

static void refused_as_anything_else(void *bad, const char *why)
{
    isis_format *format = compiled("v24", NULL);
    uint32_t number;
    uint64_t count;
    size_t size;
    REFUSED(isis_db_read(db, 1, bad));
    REFUSED(isis_db_write(db, bad));
    REFUSED(isis_record_clear(bad));
    REFUSED(isis_record_mfn(bad, &number));
    REFUSED(isis_record_field(bad, 1, &number, text));
    REFUSED(isis_record_add(bad, 1, "text"));
    REFUSED(isis_record_update(bad, "d*"));
    REFUSED(isis_record_free(bad));
    REFUSED(isis_format_run(bad, db, record, text));
    REFUSED(isis_format_run(format, db, bad, text));
    REFUSED(isis_format_run(format, db, record, bad));
    REFUSED(isis_format_run_hits(format, db, bad, 0, 1, text));
    REFUSED(isis_format_free(bad));
    REFUSED(isis_hits_count(bad, &size));
    REFUSED(isis_hits_sort(bad, db, format, NULL));
    REFUSED(isis_hits_free(bad));
    REFUSED(isis_history_free(bad));
    REFUSED(isis_terms_next(bad, &count, text));
    REFUSED(isis_terms_close(bad));
    REFUSED(isis_script_run(bad, NULL, text));
    REFUSED(isis_script_free(bad));
    REFUSED(isis_options_set(bad, "width", "1"));
    REFUSED(isis_options_free(bad));
    REFUSED(isis_buffer_free(bad));
    CHECK(isis_buffer_data(bad) == NULL && isis_buffer_length(bad) == 0);
}

TEST(null_handles_are_refused)
{
    refused_as_a_database(NULL, "is null");
    refused_as_anything_else(NULL, "is null");
}

TEST(stale_handles_are_refused_even_after_their_slot_is_reused)
{
    isis_db *closed;
    OK(isis_db_open("books", NULL, &closed));
    OK(isis_db_close(closed));
    for (int turn = 0; turn < 5000; turn++) {
        isis_buffer *other = isis_buffer_new();
        CHECK(isis_buffer_data((void *)closed) == NULL);
        OK(isis_buffer_free(other));
    }
    refused_as_a_database(closed, "already released");
    refused_as_anything_else(closed, "already released");
}

TEST(wrong_and_invented_handles_are_refused)
{
    char not_a_handle = 0;
    refused_as_a_database(record, "another kind");
    refused_as_anything_else(db, "another kind");
    refused_as_a_database(&not_a_handle, "never a handle");
    refused_as_anything_else((void *)UINTPTR_MAX, "never a handle");
}

TEST(null_arguments_are_refused)
{
    isis_db *other = db;
    FAILS(isis_db_open(NULL, NULL, &other), ISIS_INVALID_ARGUMENT, "`name` is null");
    FAILS(isis_db_open("books", NULL, NULL), ISIS_INVALID_ARGUMENT, "`db` is null");
    FAILS(isis_record_add(record, 1, NULL), ISIS_INVALID_ARGUMENT, "`text` is null");
    FAILS(isis_format_run_list(compiled("v1", NULL), db, NULL, 3, text), ISIS_INVALID_ARGUMENT, "`mfns`");
    CHECK(other == db);
}

TEST(a_cursor_outlives_its_database_harmlessly)
{
    isis_db *other;
    isis_terms *terms;
    uint64_t count;
    OK(isis_db_open("books", NULL, &other));
    OK(isis_terms_open(other, "", &terms));
    OK(isis_db_close(other));
    FAILS(isis_terms_next(terms, &count, text), ISIS_BAD_HANDLE, "database handle");
    OK(isis_terms_close(terms));
}

struct shared {
    isis_db *db;
    isis_record *record;
    isis_format *format;
    pthread_barrier_t started;
};

static void *format_until_refused(void *argument)
{
    struct shared *shared = argument;
    isis_buffer *own = isis_buffer_new();
    isis_status status;
    SAME(isis_error_message(), "");
    pthread_barrier_wait(&shared->started);
    while ((status = isis_db_read(shared->db, 6, shared->record)) == ISIS_OK &&
           (status = isis_format_run(shared->format, shared->db, shared->record, own)) == ISIS_OK)
        SAME(isis_buffer_data(own), "Popol Vuh");
    FAILS(status, ISIS_BAD_HANDLE, "already released");
    OK(isis_buffer_free(own));
    return NULL;
}

TEST(handles_can_be_closed_while_other_threads_use_them)
{
    for (int round = 0; round < 60; round++) {
        struct shared shared = {.record = isis_record_new()};
        pthread_t threads[THREADS];
        OK(isis_db_open("books", NULL, &shared.db));
        OK(isis_format_compile("v24", NULL, &shared.format));
        pthread_barrier_init(&shared.started, NULL, THREADS + 1);
        for (int index = 0; index < THREADS; index++)
            CHECK(pthread_create(&threads[index], NULL, format_until_refused, &shared) == 0);
        pthread_barrier_wait(&shared.started);
        OK(isis_format_run_range(shared.format, shared.db, 1, round, text));
        for (int step = round; step < round + 3; step++)
            OK(step % 3 == 0   ? isis_db_close(shared.db)
               : step % 3 == 1 ? isis_record_free(shared.record)
                               : isis_format_free(shared.format));
        for (int index = 0; index < THREADS; index++)
            pthread_join(threads[index], NULL);
        pthread_barrier_destroy(&shared.started);
    }
}

static void *add_records(void *unused)
{
    isis_db *own;
    isis_record *added = isis_record_new();
    OK(isis_db_open("books", NULL, &own));
    for (int turn = 0; turn < 5; turn++) {
        OK(isis_record_clear(added));
        OK(isis_record_add(added, 69, "<threads>"));
        OK(isis_db_write(turn % 2 ? own : db, added));
    }
    OK(isis_record_free(added));
    OK(isis_db_close(own));
    return unused;
}

TEST(threads_write_through_shared_and_own_handles)
{
    pthread_t threads[THREADS];
    for (int index = 0; index < THREADS; index++)
        CHECK(pthread_create(&threads[index], NULL, add_records, NULL) == 0);
    for (int index = 0; index < THREADS; index++)
        pthread_join(threads[index], NULL);
    SAME(found("threads"), "17 18 19 20 21 22 23 24 25 26 27 28 29 30 31 32 33 34 35 36 ");
    OK(isis_db_check("books", NULL, text));
}
