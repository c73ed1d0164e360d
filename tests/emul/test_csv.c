#include "emul/text/csv.h"
#include "tests/support/test.h"

enum { NAME, SIZE, LATENCY, SHARE };

static const struct csv_column columns[] = {
    { "name" }, { "size_bytes" }, { "latency_ms" }, { "read_pct", .optional = true }, { 0 },
};

struct row {
    char name[64];
    uint64_t size_bytes;
    double latency_ms;
};

/* Reads every row, and keeps the last. */
static bool read_table(const char *content, struct row *row, struct error *error)
{
    put_file("t.csv", "%s", content);

    struct csv *csv = csv_open("t.csv", columns, error);

    while (csv && csv_next(csv, error) && csv_whole(csv, SIZE, &row->size_bytes, error) &&
           csv_number(csv, LATENCY, &row->latency_ms, error))
        snprintf(row->name, sizeof(row->name), "%s", csv_cell(csv, NAME));
    csv_close(csv);
    return error->kind == ERROR_NONE;
}

TEST(every_way_of_saving_a_table_reads_alike)
{
    static const char *const tables[] = {
        "name,size_bytes,latency_ms\ndb,4096,1234.5",
        "Results, \"final\n\nLatency (ms),note,NAME,Size Bytes\n1234.5,3.5\" disk,db,4096\n,,,\n",
        "sep=;\nname;size_bytes;latency_ms\ndb;4.096;1.234,5\n# done\n",
        "name;size_bytes;latency_ms\nx;1.024;1\nx;500.000;1\ndb;4096;1234,5\n",
        "name\tsize_bytes\tlatency_ms\tnote\ndb\t4 096\t1234,5\t\n",
        "name,size_bytes,note,latency_ms\n\"db\", \"4,096\" ,\"a\n\"\"b\"\",\nc\",\"1,234.50\"\n",
        "name,size_bytes,latency_ms\nx,1,1\nname,size_bytes,latency_ms\ndb,4096.0,1.2345E+03\n",
    };

    for (size_t i = 0; i < ARRAY_SIZE(tables); i++) {
        struct error error = { 0 };
        struct row row = { 0 };

        assert_ok(read_table(tables[i], &row, &error), error);
        assert_string_equal(row.name, "db");
        assert_int_equal(row.size_bytes, 4096);
        assert_near(row.latency_ms, 1234.5, 0);
    }
}

TEST(a_fault_is_located_and_mended)
{
    static const char *const cases[][2] = {
        { "", "t.csv:1: there is no header; start the table with name,size_bytes,latency_ms" },
        { "title\nname,latency_ms\n", "t.csv:2: the header has no column size_bytes" },
        { "name,size_bytes,latency_ms,Name\n", "two columns are called name" },
        { "name,size_bytes,latency_ms\na,1,1,5\n", "t.csv:2: the row has 4 cells" },
        { "name,size_bytes,latency_ms\na,1\n", "t.csv:2: latency_ms is empty" },
        { "name,size_bytes,latency_ms\na,1,nan\n", "\"nan\" is no number" },
        { "name,size_bytes,latency_ms\na,-1,1\n", "write a whole number" },
        { "name,size_bytes,latency_ms\na,99999999999999999999,1\n", "out of range" },
        { "name,size_bytes,latency_ms\na,1,\"1,234\"\n", "could be 1234 or 1.234" },
        { "name;size_bytes;latency_ms\na;500.000;1\n", "could be 500 or 500000" },
        { "latency_ms,name,size_bytes\n#DIV/0!,a,1\n", "\"#DIV/0!\" is no number" },
        { "latency_ms,name,size_bytes\n#NOTE!\n#N/A,a,1\n", "t.csv:3: latency_ms" },
        { "name,size_bytes,latency_ms\n\"a,1,1\nb,1,1\n", "t.csv:2: a quote opens and never ends" },
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct error error = { 0 };
        struct row row;

        assert_false(read_table(cases[i][0], &row, &error));
        assert_int_equal(error.kind, ERROR_BAD_INPUT);
        assert_contains(error.message, cases[i][1]);
    }
}

TEST(written_text_reads_back_and_is_no_formula)
{
    static const char *const names[] = { "a,b", "say \"hi\"", "=1+1", "'=1", "#1", "two\nlines" };

    for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
        char content[128] = "";
        FILE *stream = fmemopen(content, sizeof(content), "w");
        struct error error = { 0 };
        struct row row = { 0 };

        fputs("name,size_bytes,latency_ms\n", stream);
        csv_write_cell(stream, names[i]);
        fputs(",1,1\n", stream);
        fclose(stream);
        assert_null(strstr(content, "\n="));
        assert_ok(read_table(content, &row, &error), error);
        assert_string_equal(row.name, names[i]);
    }
}

TESTS(CASE(every_way_of_saving_a_table_reads_alike), CASE(a_fault_is_located_and_mended),
      CASE(written_text_reads_back_and_is_no_formula))
