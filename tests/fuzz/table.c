/* Measurement tables, and whatever else `place`, `sweep` and `report` read. */
#include <unistd.h>

#include "bench/sweep/journal.h"
#include "bench/sweep/sweep.h"
#include "models/basil/cluster.h"
#include "models/measurements.h"
#include "models/queueing/hits.h"
#include "tests/fuzz/fuzz.h"
#include "tools/report/report.h"

static bool read_measurements(void)
{
    struct measurements table = { 0 };
    struct error error = { 0 };
    bool done = accepted(measurements_read(&table, INPUT, &error), &error);

    if (done) {
        struct measurements pooled = pool_runs(&table);

        for (size_t i = 0; i < pooled.count; i++)
            require(latency_deviation_ms(&pooled.rows[i]) >= 0, "a deviation is no number");
        measurements_destroy(&pooled);
    }
    measurements_destroy(&table);
    return done;
}

static bool read_statistics(void)
{
    struct cluster cluster = { 0 };
    struct error error = { 0 };
    AUTO_JSON json_t *notes = json_pack("{s[]}", "warnings");
    bool done = accepted(cluster_read_csv(&cluster, INPUT, notes, &error), &error);

    cluster_destroy(&cluster);
    return done;
}

/* Twice, so that results are compared too. */
static bool write_report(void)
{
    struct input inputs[2];
    struct error error = { 0 };
    AUTO_JSON json_t *summary = json_pack("{s[]}", "warnings");
    bool done = accepted(input_read(inputs, INPUT, &error), &error);

    inputs[1] = inputs[0];
    require(!done ||
                report_write(inputs, ARRAY_SIZE(inputs),
                             &(struct report_options){ "page.html", "Title" }, summary, &error),
            "%s", error.message);
    input_destroy(inputs);
    return done;
}

static bool join_shards(void)
{
    struct error error = { 0 };
    AUTO_JSON json_t *summary = sweep_join((const char *[]){ INPUT, "shard", NULL }, "all", &error);

    return accepted(summary, &error);
}

static bool resume_sweep(void)
{
    struct journal journal;
    struct error error = { 0 };
    bool done = accepted(journal_open(&journal, "table", 1, 4, &error), &error) && journal.runs[0];

    journal_close(&journal, true);
    return done;
}

bool fuzz_table(void)
{
    struct latency_bins bins = { 0 };
    struct error error = { 0 };
    bool taken = accepted(latency_bins_read(&bins, INPUT, &error), &error) &&
                 split_hits(&bins).miss_share > 0;

    taken |= read_measurements();
    taken |= read_statistics();
    taken |= write_report();
    taken |= access("shard", F_OK) == 0 && join_shards();
    taken |= access("table.partial", F_OK) == 0 && resume_sweep();
    return taken;
}
