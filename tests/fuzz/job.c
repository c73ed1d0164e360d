/* What fio, FFSB and Postmark are given, and what they report. */
#include "bench/formats/ffsb/profile.h"
#include "bench/formats/ffsb/report.h"
#include "bench/formats/ffsb/to_fio.h"
#include "bench/formats/fio/measured_point.h"
#include "bench/formats/fio/report.h"
#include "bench/formats/fio/rewrite.h"
#include "bench/formats/postmark/report.h"
#include "bench/formats/postmark/script.h"
#include "tests/fuzz/fuzz.h"

static bool plan_fio(void)
{
    struct scenario *scenario = scenario_with("{ fio: " INPUT " }");
    struct error error = { 0 };
    struct fio_plan plan;
    bool planned =
        accepted(fio_plan_init(&plan, INPUT, scenario, scenario->vms.items, &error), &error);

    if (planned) {
        accepted(fio_rewrite(&plan, ".", "disk", scenario, &error), &error);
        simulate_briefly(scenario);
    }
    fio_plan_destroy(&plan);
    scenario_free(scenario);
    return planned;
}

static void stand_in_for_ffsb(void)
{
    struct scenario *scenario = scenario_with("{ ffsb: " INPUT " }");
    struct error error = { 0 };
    struct synthetic_equivalents equivalents = { 0 };

    if (accepted(equivalents_of(scenario, scenario->vms.items, &equivalents, &error), &error)) {
        FILE *stream = fopen("stand-in.fio", "we");

        ffsb_write_fio(&equivalents, NS_PER_S, stream);
        fclose(stream);
        simulate_briefly(scenario);
    }
    equivalents_destroy(&equivalents);
    scenario_free(scenario);
}

static bool plan_ffsb(void)
{
    struct error error = { 0 };
    AUTO_FREE struct ffsb_profile *profile = ffsb_profile_load(INPUT, &error);

    if (!accepted(profile, &error))
        return false;

    FILE *stream = fopen("profile", "we");

    ffsb_profile_write(profile, stream);
    fclose(stream);
    stand_in_for_ffsb();
    return true;
}

static bool plan_postmark(void)
{
    struct error error = { 0 };
    struct postmark_script script;
    bool loaded = accepted(postmark_script_load(&script, INPUT, GiB, &error), &error);

    free(script.text);
    return loaded;
}

static bool read_fio_report(void)
{
    struct error error = { 0 };
    AUTO_JSON json_t *report = fio_report_load(INPUT, &error);
    struct fio_totals totals = { 0 };
    struct fio_points points = { 0 };

    if (!accepted(report, &error))
        return false;
    for (size_t i = 0; i < json_array_size(json_at(report, "jobs")); i++)
        fio_totals_add(&totals, json_array_get(json_at(report, "jobs"), i), 1);
    require_printable(fio_totals_finish(&totals, json_object()));
    accepted(fio_points_load(&points, INPUT, &error), &error);
    free(points.items);
    return true;
}

bool fuzz_job(void)
{
    struct error error = { 0 };
    AUTO_JSON json_t *of_ffsb = ffsb_report_load(INPUT, 1, &error);
    struct postmark_report of_postmark;
    bool taken =
        (postmark_report_load(&of_postmark, INPUT, &error) && of_postmark.runs > 0) || of_ffsb;

    taken |= plan_fio();
    taken |= plan_ffsb();
    taken |= plan_postmark();
    taken |= read_fio_report();
    return taken;
}
