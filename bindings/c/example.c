/* Formats, searches and updates a database.
 *
 *     cc example.c $(pkg-config --cflags --libs isis) -o example
 *     ./example DATABASE [FORMAT [SEARCH]]
 *
 * It adds a field to the first record that it finds, so run it on a copy.
 */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include <isis.h>

static void check(isis_status status)
{
    if (status != ISIS_OK) {
        fprintf(stderr, "%s\n", isis_error_message());
        exit(EXIT_FAILURE);
    }
}

int main(int argc, char **argv)
{
    if (argc < 2 || argc > 4) {
        fprintf(stderr, "usage: %s DATABASE [FORMAT [SEARCH]]\n", argv[0]);
        return 2;
    }
    const char *source = argc > 2 ? argv[2] : "mfn(3),x2,mhl,v70+|; |,\": \"d70,v24/(|     |v999/)";
    const char *expression = argc > 3 ? argv[3] : "$";

    isis_db *db;
    isis_format *format;
    isis_buffer *text = isis_buffer_new();
    check(isis_db_open(argv[1], NULL, &db));
    check(isis_format_compile(source, NULL, &format));

    /* The text is UTF-8, whatever the database holds. */
    check(isis_format_run_range(format, db, 1, 3, text));
    printf("The first records:\n%s", isis_buffer_data(text));

    isis_hits *hits;
    size_t found;
    check(isis_db_search(db, expression, NULL, &hits));
    check(isis_hits_count(hits, &found));
    check(isis_format_run_hits(format, db, hits, 0, 5, text));
    printf("\n%zu found by %s:\n%s", found, expression, isis_buffer_data(text));

    isis_record *record = isis_record_new();
    uint32_t mfns[5];
    check(isis_hits_mfns(hits, 0, 5, mfns, &found));
    for (size_t index = 0; index < found; index++) {
        check(isis_db_read(db, mfns[index], record));
        check(isis_record_add(record, 999, "Revisé en C"));
        /* Durable, indexed, and refused if someone else has changed or locked the record. */
        isis_status status = isis_db_write(db, record);
        if (status == ISIS_LOCKED)
            continue;
        check(status);

        check(isis_db_read(db, mfns[index], record));
        check(isis_format_run(format, db, record, text));
        printf("\nMFN %" PRIu32 ", with a new field 999:\n%s", mfns[index], isis_buffer_data(text));
        break;
    }

    isis_record_free(record);
    isis_hits_free(hits);
    isis_format_free(format);
    isis_buffer_free(text);
    check(isis_db_close(db));
    return EXIT_SUCCESS;
}
