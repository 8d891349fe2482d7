/* Each test runs in a scratch folder that holds a fresh copy of the sample catalogue. */
#define _POSIX_C_SOURCE 200809L

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <isis.h>

/* What every test is given. The harness releases them. */
extern isis_db *db;
extern isis_record *record;
extern isis_buffer *text;

void add_test(const char *name, void (*body)(void));
void verify(int holds, const char *what, const char *file, int line);

/* Options from names and values, which last until the next call. */
isis_options *options_from(const char *const *pairs);
/* A format that lasts until the test ends. */
isis_format *compiled(const char *source, const isis_options *options);
/* The MFNs that a search of `db` finds, with a blank after each. */
const char *found(const char *expression);
const char *mfns_of(const isis_hits *hits);
void save(const char *name, const char *content);

#define TEST(name)                                                                        \
    static void name(void);                                                               \
    __attribute__((constructor)) static void add_##name(void) { add_test(#name, name); } \
    static void name(void)

#define CHECK(condition) verify(condition, #condition, __FILE__, __LINE__)
#define OK(call) CHECK((call) == ISIS_OK)
#define SAME(one, other) CHECK(strcmp(one, other) == 0)
#define HAS(whole, part) CHECK(strstr(whole, part) != NULL)
#define GIVES(call, wanted) (OK(call), SAME(isis_buffer_data(text), wanted))
#define FAILS(call, status, part) (CHECK((call) == (status)), HAS(isis_error_message(), part))
#define OPTIONS(...) options_from((const char *const[]){__VA_ARGS__, NULL})
