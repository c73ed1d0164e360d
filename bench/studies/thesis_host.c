#include "bench/studies/thesis_host.h"

#include <unistd.h>

#include "emul/scenario/shipped.h"

static const struct {
    const char *name, *public_file;
} traces[] = { { "web", "wsrch-small.trace" }, { "research", "rsrch_1.csv" }, { "media", NULL } };

struct node *host_scenario(const struct study_options *options, const char *scheduler,
                           struct error *error)
{
    struct node *root = study_scenario("kvm-sata", options->seed, error);

    progress_show(options->progress, -1);
    scenario_set(&root, error, "vms={}");
    scenario_set(&root, error, "datastores.lun0.vmm.scheduler=%s", scheduler);
    scenario_set(&root, error, "duration=null");
    scenario_set(&root, error, "warmup=0s");
    return root;
}

void add_job_vm(struct node **root, const char *name, bool reads, uint64_t bytes, double deadline_s,
                struct error *error)
{
    scenario_set(root, error,
                 "vms.%s={ size: 20GiB, job: { data: %s, deadline: %.0fms }, "
                 "workload: { clients: 4, size: 512KiB, read: %d%%, random: 0%% } }",
                 name, SIZE_TEXT(bytes), deadline_s * 1000, 100 * reads);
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

void add_stream_vm(struct node **root, const char *name, const char *trace, double tolerance,
                   unsigned requests, bool repeats, struct error *error)
{
    AUTO_FREE char *path = trace_file(trace);

    scenario_set(root, error,
                 "vms.%s={ size: 20GiB, stream: { tolerance: %g, requests: %u, repeat: %s } }",
                 name, tolerance, requests, repeats ? "true" : "false");
    if (*root)
        node_put_text(node_get(node_get(node_get(*root, "vms"), name), "stream"), "trace", path);
}

void add_trace_table(json_t *findings)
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
