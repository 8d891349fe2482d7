/* Reads and formats one record a call, as most programs that embed the library do.
 *
 *     per_record DATABASE FORMAT_FILE [WIDTH] > output
 */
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
    static char pending[1 << 16];
    if (argc < 3 || argc > 4) {
        fprintf(stderr, "usage: %s DATABASE FORMAT_FILE [WIDTH]\n", argv[0]);
        return 2;
    }
    setvbuf(stdout, pending, _IOFBF, sizeof pending);

    isis_db *db;
    isis_format *format;
    isis_options *options = isis_options_new();
    isis_record *record = isis_record_new();
    isis_buffer *text = isis_buffer_new();
    uint32_t end;
    check(isis_options_set(options, "width", argv[3]));
    check(isis_db_open(argv[1], NULL, &db));
    check(isis_format_load(argv[2], options, &format));
    check(isis_db_next_mfn(db, &end));

    for (uint32_t mfn = 1; mfn < end; mfn++) {
        isis_status status = isis_db_read(db, mfn, record);
        if (status == ISIS_DELETED || status == ISIS_NO_RECORD)
            continue;
        check(status);
        check(isis_format_run(format, db, record, text));
        fwrite(isis_buffer_data(text), 1, isis_buffer_length(text), stdout);
    }
    return fflush(stdout) ? EXIT_FAILURE : EXIT_SUCCESS;
}
