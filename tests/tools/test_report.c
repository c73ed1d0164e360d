/* `diskbed report` and --report, as a user runs them. */
#include "emul/text/text.h"
#include "tests/support/shell.h"
#include "tools/report/report.h"

#define TABLE_HEADER "run,vm,clients,size_bytes,read_pct,random_pct,span_bytes,iops,latency_ms"

/* A drive that serves any number at once in 2 ms: a client gets 500 IOPS. */
static void put_scenario(void)
{
    put_file("s.yaml",
             "duration: 1s\nwarmup: 1s\n"
             "datastores: { d: { drive: { model: fixed, latency: 2ms } } }\n"
             "vms: { a: { size: 1GiB, workload: { clients: 4 } },\n"
             "       b: { size: 1GiB, workload: { clients: 1 } }, idle: { size: 1GiB } }\n");
}

static const char *read_page(const char *path)
{
    struct error error;
    char *page = keep(text_read_all(path, 16 * MiB, &error));

    assert_ok(page, error);
    return page;
}

static const char *page_of(const char *inputs)
{
    shell_ok("diskbed report %s -o page.html", inputs);
    return read_page("page.html");
}

static unsigned count_of(const char *text, const char *part)
{
    unsigned count = 0;

    for (; (text = strstr(text, part)); text++)
        count++;
    return count;
}

static void assert_opens_with(const char *page, const char *sentence)
{
    const char *first = strstr(page, "<p ");

    check(first && starts_with(strchr(first, '>') + 1, sentence), "the page opens with %.300s",
          first);
}

TEST(a_page_opens_with_its_finding_and_needs_no_other_file)
{
    need_program("gnuplot");
    put_scenario();

    json_t *result = shell_json("diskbed simulate s.yaml --json --report page.html");
    const char *page = read_page("page.html");

    assert_opens_with(page, "2 VMs got 2500 IOPS together; a waited longest, 2.00 ms on average, "
                            "100% of it at the drives.");
    assert_int_equal(count_of(page, "<svg"), 4);
    assert_int_equal(count_of(page, "href="), count_of(page, "href='#c"));
    assert_int_equal(count_of(page, "src=") + count_of(page, "<script"), 0);
    assert_int_equal(count_of(page, "id='c1-gpDot'"), 1);
    assert_near(figure(result, "curves.start_s"), 1, 0);
    assert_near(json_number_value(json_array_get(json_at(result, "curves.vms.a.outstanding"), 7)),
                4, 0);
    assert_null(json_at(result, "curves.vms.idle"));
}

TEST(without_gnuplot_the_tables_stay)
{
    put_scenario();

    struct outcome outcome = shell("program=$(command -v diskbed); PATH=/nowhere \"$program\" "
                                   "simulate s.yaml --report page.html");
    const char *page = read_page("page.html");

    assert_int_equal(outcome.status, 0);
    assert_contains(outcome.err, "apt-get install gnuplot-nox");
    assert_int_equal(count_of(page, "apt-get install gnuplot-nox"), 1);
    assert_contains(page, "<td>2000</td>");
    assert_int_equal(count_of(page, "<svg"), 0);
}

TEST(results_are_set_side_by_side_and_predictions_against_them)
{
    put_scenario();
    shell_ok("diskbed simulate s.yaml --json >old.json\n"
             "diskbed simulate s.yaml --json --set datastores.d.drive.latency=4ms --set "
             "vms.b.workload=null >new.json");
    assert_opens_with(page_of("old.json <(cat new.json)"), "From old.json to /dev/fd/");
    assert_contains(read_page("page.html"),
                    "rises from 2.00 to 4.00 ms (+100.0%), and its IOPS go from 2000 to 1000.");
    put_file("p.json", "{ \"method\": \"m\", \"vms\": { \"a\": { \"all\": { \"iops\": 1600, "
                       "\"latency_ms\": { \"mean\": 2.5 } } } } }");
    assert_opens_with(page_of("p.json old.json"),
                      "p.json misses the latencies of old.json by 25.0%");
}

TEST(an_unreliable_run_never_looks_good)
{
    put_file("late.json",
             "{ \"duration_s\": 1, \"timing\": { \"reliable\": false }, \"warnings\": "
             "[\"the host did not keep up\"], \"vms\": { \"a\": { \"errors\": 7, \"all\": "
             "{ \"iops\": 5, \"latency_ms\": { \"mean\": 1 } } } } }");

    const char *page = page_of("late.json");

    assert_opens_with(page, "This run is not reliable");
    assert_contains(page, "the host did not keep up");
    assert_contains(page, "7 requests failed");
    assert_int_equal(count_of(page, "class=\"finding\""), 0);
    assert_opens_with(page_of("late.json late.json"), "late.json is not reliable");
}

TEST(traces_give_the_figures_of_their_run)
{
    struct error error = { 0 };

    put_scenario();
    shell_ok("diskbed simulate s.yaml --trace-out traces");

    json_t *result = keep_json(result_of_traces("traces", &error));

    assert_ok(result, error);
    assert_near(figure(result, "vms.a.all.iops"), 2000, PERCENT(0.5));
    assert_near(figure(result, "vms.b.outstanding.mean"), 1, PERCENT(0.5));
    assert_near(figure(result, "vms.a.time_ms.drives"), 2, PERCENT(0.1));
    assert_opens_with(page_of("traces/b.csv"), "b got 500 IOPS at a mean latency of 2.00 ms");
}

TEST(a_sweep_is_drawn_along_what_was_varied)
{
    need_program("gnuplot");
    put_scenario();
    shell_ok("diskbed sweep s.yaml --virtual --vary vms.a.workload.clients=1,2,4 --vary "
             "datastores.d.drive.latency=1ms,4ms -o t.csv --json >summary.json");

    const char *page = page_of("summary.json");

    assert_opens_with(page, "In 6 runs, the mean latency goes from 1.00 ms");
    assert_contains(page, "peaks at 4000 IOPS (a, vms.a.workload.clients 4, "
                          "datastores.d.drive.latency 1ms).");
    assert_contains(page, "<text>vms.a.workload.clients</text>");
    assert_int_equal(count_of(page, "<svg"), 2);
    shell_ok("diskbed sweep --join t.csv -o joined.csv --report joined.html");
    assert_opens_with(read_page("joined.html"), "In 6 runs");
    shell_fails(2, "t.csv is the input itself",
                "diskbed sweep s.yaml --virtual -o t.csv --report t.csv");
}

TEST(fits_and_studies_say_how_far_off_they_are)
{
    put_file("fit.json",
             "{ \"datastore\": \"d\", \"parameters\": [], \"fitted\": { \"error_pct\": 1 }, "
             "\"held_out\": { \"error_pct\": 2, \"unfitted_error_pct\": 30 } }");
    assert_opens_with(page_of("fit.json"), "The fitted d is 2.0% off on measurements that were "
                                           "held out, against 30.0% before the fit.");
    put_file("v.json",
             "{ \"format\": 1, \"studies\": [ { \"study\": \"s\", \"scores\": ["
             "{ \"name\": \"good\", \"value\": 2, \"published\": 5, \"unit\": \"%% error\" },"
             "{ \"name\": \"bad\", \"value\": 9, \"published\": 5, \"unit\": \"%% error\" },"
             "{ \"name\": \"new\", \"value\": 99, \"published\": null, \"unit\": \"%% error\" }"
             "] } ] }");
    assert_opens_with(page_of("v.json"), "Our error is at or below the published one in 1 of 2 "
                                         "figures, and farthest above it in “s: bad”");
}

TEST(each_command_that_measures_takes_the_flag)
{
    shell_ok("for command in run simulate sweep fit validate; do\n"
             "    [[ $(diskbed $command --help) == *'--report FILE'* ]]\n"
             "done");
}

TEST(users_text_stays_text)
{
    static const char escaped[] = "&#60;b&#62;&#39;`touch ran` %s @x ~1 &#38;";

    need_program("gnuplot");
    put_file("t.csv",
             TABLE_HEADER ",%1$s\n1,%1$s,1,512,0,0,0,9,1,%1$s\n2,%1$s,1,512,0,0,0,8,2,other\n",
             "<b>'`touch ran` %s @x ~1 &");

    const char *page = page_of("t.csv");

    assert_int_equal(count_of(page, "<b>"), 0);
    assert_int_equal(count_of(page, keep(xasprintf("<text>%s</text>", escaped))), 4);
    shell_ok("diskbed report t.csv --chart iops -o chart.svg; test ! -e ran");
    assert_true(starts_with(read_page("chart.svg"), "<svg"));
    assert_int_equal(count_of(read_page("chart.svg"), escaped), 3);
    shell_fails(2, "did you mean \"iops\"?", "diskbed report t.csv --chart iop -o chart.svg");
}

TEST(bad_input_is_refused_and_loses_nothing)
{
    static const char *const cases[][2] = {
        { "", "holds nothing to report" },
        { "{ \"vms\": \n[", "in:2:" },
        { "{ \"format\": 2 }", "update it" },
        { "{ \"table\": \"gone.csv\" }", "the table of in: " },
        { "{ \"duration_s\": 1, \"vms\": { \"a\": { \"all\": { \"iops\": \"5\" } } } }",
          "without quotes" },
        { "{ \"duration_s\": 1, \"vms\": { \"a\": { \"all\": { \"iop\": 5 } } } }",
          "lacks the figure vms.all.iops" },
        { "run,vm,latency_ms\n1,a,1\n", "no column iops" },
        { TABLE_HEADER "\n", "the table has no rows" },
        { TABLE_HEADER "\n1,a,1,512,0,0,0,many,1\n", "in:2:" },
        { "time_ns,op,offset,bytes,latency_ns\n5,read,0,512,1\n4,read,0,512,1\n",
          "in:3: the time goes back" },
        { "time_ns,op,offset,bytes,latency_ns\n", "no read or write" },
    };

    put_scenario();
    put_file("page.html", "old\n");
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        put_file("in", "%s", cases[i][0]);
        shell_fails(2, cases[i][1], "diskbed report in -o page.html");
    }
    assert_string_equal(read_page("page.html"), "old\n");
    shell_fails(2, "a folder that --trace-out filled", "diskbed report . -o page.html");
    shell_fails(2, "the input itself", "diskbed report in -o ./in");
    shell_fails(2, "s.yaml is the input itself; choose another --report",
                "diskbed simulate s.yaml --report s.yaml");
    shell_fails(2, "the input itself", "diskbed sweep s.yaml --virtual -o new --report ./new");
    shell_fails(2, "the input itself", "diskbed sweep s.yaml --virtual -o new --trace-out ./new");
    assert_string_equal(shell("diskbed simulate s.yaml --report no/page.html").out, "");
}

/* Puts `other` in the place of each value in turn. No chart is drawn, since none has the name. */
static void try_each_value(json_t *document, json_t *parent, json_t *other)
{
    const char *key;
    json_t *value;
    struct input inputs[2];
    struct error error = { 0 };

    if (input_adopt(&inputs[0], "in", document, &error)) {
        inputs[1] = inputs[0];
        assert_false(report_write(inputs, 2, &(struct report_options){ "no.svg", "", "none" }, NULL,
                                  &error));
        assert_contains(error.message, "no chart");
    }
    input_destroy(&inputs[0]);
    json_object_foreach (parent, key, value) {
        json_incref(value);
        json_object_set(parent, key, other);
        try_each_value(document, NULL, other);
        json_object_set_new(parent, key, value);
        try_each_value(document, value, other);
    }
    if ((value = json_incref(json_array_get(parent, 0)))) {
        json_array_set(parent, 0, other);
        try_each_value(document, NULL, other);
        json_array_set_new(parent, 0, value);
        try_each_value(document, value, other);
    }
}

TEST(a_document_with_any_field_amiss_does_no_harm)
{
    put_scenario();
    put_file("t.csv", TABLE_HEADER "\n1,a,1,512,0,0,0,9,1\n2,a,2,512,0,0,0,8,2\n");

    json_t *documents[] = { shell_json("diskbed simulate s.yaml --json"),
                            keep_json(json_pack("{ss s[s]}", "table", "t.csv", "warnings", "w")) };
    json_t *others = keep_json(json_pack("[n s f f [] {}]", "x", -1.0, 1e308));

    for (size_t i = 0; i < ARRAY_SIZE(documents); i++) {
        for (size_t k = 0; k < json_array_size(others); k++)
            try_each_value(documents[i], documents[i], json_array_get(others, k));
    }
}

TESTS(CASE(a_page_opens_with_its_finding_and_needs_no_other_file),
      CASE(without_gnuplot_the_tables_stay),
      CASE(results_are_set_side_by_side_and_predictions_against_them),
      CASE(an_unreliable_run_never_looks_good), CASE(traces_give_the_figures_of_their_run),
      CASE(a_sweep_is_drawn_along_what_was_varied), CASE(fits_and_studies_say_how_far_off_they_are),
      CASE(each_command_that_measures_takes_the_flag), CASE(users_text_stays_text),
      CASE(bad_input_is_refused_and_loses_nothing),
      CASE(a_document_with_any_field_amiss_does_no_harm))
