/* Formats and scripts, and what they may touch. */
#include "harness.h"

static isis_status run_on_first(const char *source, const isis_options *options)
{
    return isis_format_run_range(compiled(source, options), db, 1, 1, text);
}

TEST(a_syntax_error_has_a_place_and_a_number)
{
    isis_format *format = NULL;
    FAILS(isis_format_compile("v24/\n'é' if p(v1) then v1", NULL, &format), ISIS_SYNTAX, "line 2");
    CHECK(isis_error_line() == 2 && isis_error_column() == 21 && isis_error_number() == 15 && !format);
}

TEST(ranges_and_lists_skip_what_is_not_active)
{
    const uint32_t mfns[] = {9, 8, 2, 99, 9};
    isis_format *format = compiled("mfn(1),'→'", NULL);
    GIVES(isis_format_run_range(format, db, 7, 9, text), "7→9→");
    GIVES(isis_format_run_range(format, db, 15, UINT32_MAX, text), "15→16→");
    GIVES(isis_format_run_range(format, db, 3, 2, text), "");
    GIVES(isis_format_run_list(format, db, mfns, 5, text), "9→2→9→");
    GIVES(isis_format_run_list(format, db, NULL, 0, text), "");
}

TEST(options_set_the_width_and_line_ends)
{
    GIVES(run_on_first("v24", OPTIONS("width", "30", "crlf", "yes")),
          "On the origin of species by \r\nmeans of natural selection");
}

TEST(only_what_comes_from_records_is_escaped)
{
    OK(isis_record_add(record, 1, "<script>\"&"));
    GIVES(isis_format_run(compiled("'<b>'v1", OPTIONS("escape", "html")), db, record, text),
          "<b>&lt;script&gt;&quot;&amp;");
    GIVES(isis_format_run(compiled("'\"'v1'\"'", OPTIONS("escape", "json")), NULL, record, text),
          "\"<script>\\\"&\"");
}

TEST(a_format_has_only_the_powers_that_it_was_given)
{
    const char *country = "ref(['countries']l(['countries']'CC='v10),v11)";
    isis_format *format;
    save("title.pft", "\xef\xbb\xbfv24.6\r\n");
    FAILS(isis_format_compile("@title.pft", NULL, &format), ISIS_DENIED, "title.pft");
    FAILS(run_on_first(country, NULL), ISIS_DENIED, "countries");
    HAS(isis_error_message(), "`allow`");
    FAILS(run_on_first("system('touch ran')", OPTIONS("allow", ".")), ISIS_DENIED, "system");
    FAILS(run_on_first("getenv('SAMPLE')", NULL), ISIS_DENIED, "getenv");
    CHECK(fopen("ran", "r") == NULL);

    GIVES(run_on_first("ref(l('popol'),v24)", NULL), "Popol Vuh");
    GIVES(run_on_first("@title.pft", OPTIONS("allow", ".")), "On the");
    GIVES(run_on_first(country, OPTIONS("allow", ".")), "United Kingdom");
    GIVES(run_on_first("getenv('SAMPLE')", OPTIONS("allow-environment", "yes")), getenv("SAMPLE"));
    OK(isis_format_load("title.pft", NULL, &format));
    GIVES(isis_format_run_range(format, db, 6, 6, text), "Popol ");
    OK(isis_format_free(format));
}

TEST(formats_on_one_database_do_not_share_their_powers)
{
    const char *source = "ref(['countries']1,mfn(1))";
    OK(isis_db_read(db, 1, record));
    GIVES(isis_format_run(compiled(source, OPTIONS("allow", ".")), db, record, text), "1");
    FAILS(isis_format_run(compiled(source, NULL), db, record, text), ISIS_DENIED, "countries");
}

TEST(limits_stop_a_format_and_leave_the_buffer)
{
    OK(isis_buffer_set(text, "before"));
    FAILS(run_on_first("while 1=1 (e1:=1)", OPTIONS("limit-steps", "1000")), ISIS_LIMIT, "steps");
    FAILS(run_on_first("v24", OPTIONS("limit-output", "10")), ISIS_LIMIT, "output");
    FAILS(isis_format_run_range(compiled("v24", OPTIONS("limit-response", "100")), db, 1, 16, text), ISIS_LIMIT, "response");
    SAME(isis_buffer_data(text), "before");
}

static int32_t bracket(void *calls, const char *argument, isis_buffer *result)
{
    char bracketed[100];
    ++*(int *)calls;
    FAILS(isis_db_read(db, 1, record), ISIS_BAD_HANDLE, "in use");
    snprintf(bracketed, sizeof bracketed, "«%s»", argument);
    OK(isis_buffer_set(result, *argument ? bracketed : "nothing to bracket"));
    return *argument == '\0';
}

TEST(exits_call_the_host)
{
    int calls = 0;
    isis_options *options = OPTIONS("width", "0");
    OK(isis_options_set_exit(options, "bracket", bracket, &calls));
    isis_format *format = compiled("&bracket(v70[1])", options);
    GIVES(isis_format_run_range(format, db, 11, 12, text), "«Darcy, Henry»«Camões, Luís de»");
    FAILS(isis_format_run_range(format, db, 6, 6, text), ISIS_RUNTIME, "nothing to bracket");
    CHECK(calls == 3);
}

TEST(a_script_runs_many_times_and_keeps_nothing)
{
    const char *const first[] = {"q", "sátira", "note", "once ", NULL};
    const char *const second[] = {"q", "popol", NULL};
    const char *const odd[] = {"q", NULL};
    isis_script *script;
    save("find.xis", "<IsisScript><section>\n"
                     "<field action=\"cgi\" tag=\"1\">q</field><field action=\"cgi\" tag=\"2\">note</field>\n"
                     "<display><pft>v2</pft></display>\n"
                     "<do task=\"search\"><parm name=\"db\">books</parm>\n"
                     "<parm name=\"expression\"><pft>v1</pft></parm>\n"
                     "<loop><display><pft>v24</pft></display></loop></do></section></IsisScript>\n");
    OK(isis_script_load("find.xis", OPTIONS("allow", "."), &script));
    GIVES(isis_script_run(script, first, text), "once Memórias póstumas de Brás Cubas");
    GIVES(isis_script_run(script, second, text), "Popol Vuh");
    FAILS(isis_script_run(script, odd, text), ISIS_INVALID_ARGUMENT, "no value");
    OK(isis_script_free(script));
}

TEST(a_script_is_confined)
{
    isis_script *script;
    OK(isis_script_compile("<IsisScript><section>\n<do task=\"mfnrange\"><parm name=\"db\">books</parm>"
                           "<loop><display><pft>v24</pft></display></loop></do></section></IsisScript>",
                           NULL, &script));
    FAILS(isis_script_run(script, NULL, text), ISIS_DENIED, "books");
    OK(isis_script_free(script));
    FAILS(isis_script_compile("<IsisScript>\n<wrong>", NULL, &script), ISIS_SYNTAX, "line 2");
}
