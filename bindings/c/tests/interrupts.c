/* Stopping a call from another thread. */
#include "harness.h"

#include <pthread.h>
#include <semaphore.h>

#define ENDLESS "while 1=1 (e0:=e0+1)"
#define NO_LIMIT "limit-steps", "1000000000000000000"

static sem_t has_begun;
static isis_interrupter *interrupter;

static int32_t announce(void *data, const char *argument, isis_buffer *result)
{
    (void)data, (void)argument, (void)result;
    return sem_post(&has_begun);
}

/* Options with the exit `&begun`, which lets the other thread go on. */
static isis_options *announcing(void)
{
    isis_options *options = OPTIONS(NO_LIMIT);
    CHECK(sem_init(&has_begun, 0, 0) == 0);
    OK(isis_options_set_exit(options, "begun", announce, NULL));
    return options;
}

static void *interrupt_once_begun(void *unused)
{
    CHECK(sem_wait(&has_begun) == 0);
    OK(interrupter ? isis_interrupter_interrupt(interrupter) : isis_db_interrupt(db));
    return unused;
}

static void interrupt_at_third_poll(void *polls)
{
    if (++*(int *)polls == 3)
        OK(isis_interrupter_interrupt(interrupter));
}

TEST(an_interrupt_stops_the_running_call_on_a_database_and_no_other)
{
    pthread_t other;
    isis_format *endless = compiled("&begun('')," ENDLESS, announcing());
    CHECK(pthread_create(&other, NULL, interrupt_once_begun, NULL) == 0);
    FAILS(isis_format_run_range(endless, db, 1, 99, text), ISIS_CANCELLED, "interrupted");
    CHECK(pthread_join(other, NULL) == 0);

    OK(isis_db_interrupt(db));
    SAME(found("? mfn=4"), "4 ");
    FAILS(isis_db_interrupt(NULL), ISIS_BAD_HANDLE, "null");
    FAILS(isis_db_interrupt((isis_db *)record), ISIS_BAD_HANDLE, "another kind");
}

TEST(an_interrupter_stops_a_call_that_has_no_database)
{
    pthread_t other;
    isis_script *script;
    OK(isis_script_compile("<display><pft>&begun('')," ENDLESS "</pft></display>", announcing(), &script));
    interrupter = isis_interrupter_new();
    OK(isis_interrupter_watch(interrupter, NULL, NULL));
    CHECK(pthread_create(&other, NULL, interrupt_once_begun, NULL) == 0);
    FAILS(isis_script_run(script, NULL, text), ISIS_CANCELLED, "interrupted");
    CHECK(pthread_join(other, NULL) == 0);

    OK(isis_interrupter_interrupt(interrupter));
    OK(isis_db_check("books", NULL, NULL));
    OK(isis_interrupter_free(interrupter));
    OK(isis_script_free(script));
}

TEST(a_poll_can_end_a_wait_for_the_lock)
{
    int polls = 0;
    isis_db *waiter;
    OK(isis_db_open("books", OPTIONS("timeout", "3600"), &waiter));
    OK(isis_db_begin(db));
    interrupter = isis_interrupter_new();
    OK(isis_interrupter_watch(interrupter, interrupt_at_third_poll, &polls));
    FAILS(isis_db_delete(waiter, 1), ISIS_CANCELLED, "interrupted");
    OK(isis_interrupter_watch(NULL, NULL, NULL));
    CHECK(polls == 3);

    OK(isis_db_rollback(db));
    OK(isis_db_delete(waiter, 1));
    OK(isis_db_close(waiter));
    OK(isis_interrupter_free(interrupter));
}

TEST(the_work_of_a_whole_call_has_limits)
{
    isis_db *strict;
    isis_hits *hits;
    isis_format *slow = compiled("while e0<5000 (e0:=e0+1)", OPTIONS("limit-work", "100000"));
    FAILS(isis_format_run_range(slow, db, 1, 99, text), ISIS_LIMIT, "`work` limit");
    OK(isis_db_open("books", OPTIONS("limit-search-work", "100000"), &strict));
    FAILS(isis_db_search(strict, "? s(while e0<5000 (e0:=e0+1))=v1", NULL, &hits), ISIS_LIMIT,
          "`search-work` limit");
    OK(isis_db_close(strict));
}
