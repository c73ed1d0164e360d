#include "bench/studies/pridyn_bed.h"

#include <unistd.h>

#include "bench/run/run.h"
#include "bench/run/simulate.h"
#include "emul/scenario/shipped.h"

static const struct {
    const char *name, *public_file;
} traces[] = { { "web", "wsrch-small.trace" }, { "research", "rsrch_1.csv" }, { "media", NULL } };

struct node *bed_document(const struct study_options *options, const char *scheduler, json_t *vms,
                          int64_t duration_ns, struct error *error)
{
    AUTO_FREE char *text = json_dumps(vms, JSON_COMPACT | JSON_REAL_PRECISION(6));
    AUTO_FREE char *set_vms = xasprintf("vms=%s", text);
    AUTO_FREE char *set_scheduler = xasprintf("datastores.lun0.vmm.scheduler=%s", scheduler);
    AUTO_FREE char *set_seed = xasprintf("seed=%llu", (unsigned long long)options->seed);
    AUTO_FREE char *set_duration =
        xasprintf("duration=%s", duration_ns ? TIME_TEXT(duration_ns) : "null");
    const char *const overrides[] = { "vms=null",   set_vms,     set_scheduler, set_seed,
                                      set_duration, "warmup=0s", NULL };

    json_decref(vms);
    return scenario_read("kvm-sata", overrides, error);
}

json_t *bed_run(const struct study_options *options, const char *scheduler, json_t *vms,
                struct error *error)
{
    struct scenario *scenario =
        scenario_from(bed_document(options, scheduler, vms, 0, error), error);
    json_t *result = NULL;

    progress_show(options->progress, -1);
    if (scenario)
        result = options->virtual_time ? simulate(scenario, NULL, error)
                                       : run_scenario(scenario, NULL, error);
    scenario_free(scenario);
    return result;
}

json_t *bed_job(bool reads, uint64_t bytes, double deadline_s)
{
    return json_pack("{ss s{si ss ss ss} s{ss so}}", "size", "20GiB", "workload", "clients", 4,
                     "size", "512KiB", "read", reads ? "100%" : "0%", "random", "0%", "job", "data",
                     SIZE_TEXT(bytes), "deadline", json_sprintf("%.0fms", deadline_s * 1000));
}

static char *trace_file(const char *name)
{
    const char *folder = getenv("DISKBED_REFERENCE_DATA");
    AUTO_FREE char *shipped = shipped_folder(SHIPPED_SCENARIO);

    for (size_t i = 0; folder && i < ARRAY_SIZE(traces); i++) {
        if (!same_text(traces[i].name, name) || !traces[i].public_file)
            continue;

        char *path = xasprintf("%s/traces/%s", folder, traces[i].public_file);

        if (access(path, R_OK) == 0)
            return path;
        free(path);
    }
    return xasprintf("%s/traces/%s.csv", shipped, name);
}

json_t *bed_stream(const char *trace, double tolerance, unsigned requests, bool repeats)
{
    AUTO_FREE char *path = trace_file(trace);

    return json_pack("{ss s{ss sf si sb}}", "size", "20GiB", "stream", "trace", path, "tolerance",
                     tolerance, "requests", requests, "repeat", repeats);
}

void bed_name_traces(json_t *findings)
{
    json_t *table =
        study_table(findings, "Traces, with sizes multiplied by 100", "Stream\tfile\tkind");

    for (size_t i = 0; i < ARRAY_SIZE(traces); i++) {
        AUTO_FREE char *path = trace_file(traces[i].name);
        const char *file = strrchr(path, '/') + 1;
        bool is_public = traces[i].public_file && same_text(file, traces[i].public_file);

        study_row(table, "sss", traces[i].name, file, is_public ? "public" : "synthetic");
    }
}
