#include "emul/scenario/job.h"

#include <unistd.h>

#define RESIDENT_HELP "`diskbed admit` lets it run where it is, without asking"

#define KEYS_OF struct job_config
const struct key job_keys[] = {
    { KEY("data", KEY_SIZE, data_bytes), .required = true, .min = 1,
      .help = "What the VM has to read and write; its workload stops there" },
    { KEY("deadline", KEY_TIME, deadline_ns), .required = true, .min = NS_PER_US,
      .help = "The time that it has, from its first request or from `start`" },
    { KEY("start", KEY_TIME, start_ns),
      .help = "The VM's requests are held until this long after the workloads start" },
    { KEY("resident", KEY_BOOL, resident), .fallback = "false", .help = RESIDENT_HELP },
    { 0 },
};
#undef KEYS_OF

#define KEYS_OF struct stream_config
const struct key stream_keys[] = {
    { KEY("trace", KEY_PATH, path), .required = true,
      .help = "A block trace; its sizes, offsets and directions are used, and not its times" },
    { KEY("tolerance", KEY_NUMBER, tolerance), .required = true, .max = 1e6,
      .help = "The delay tolerance δ: a request is due after (1 + δ) × size / bandwidth" },
    { KEY("bandwidth", KEY_BANDWIDTH, bytes_per_s), .min = 1e3,
      .help = "The VM's fair share, (MaxBW − BWloss) / N; measured in virtual time if left out" },
    { KEY("scale", KEY_NUMBER, scale), .fallback = "100", .min = 1, .max = 1e6,
      .help = "Multiplies the trace's sizes" },
    { KEY("requests", KEY_COUNT, requests), .fallback = "1000000", .min = 1,
      .max = STREAM_REQUEST_LIMIT, .help = "The most requests to take from the trace" },
    { KEY("repeat", KEY_BOOL, repeats), .fallback = "false",
      .help = "Start over at the end, for as long as the run lasts" },
    { KEY("resident", KEY_BOOL, resident), .fallback = "false", .help = RESIDENT_HELP },
    { KEY("device", KEY_TEXT, device), .help = "Which of the trace's devices to take" },
    { KEY("format", KEY_TEXT, format),
      .help = "The trace's format, where its content does not identify it" },
    { 0 },
};

static bool fit_stream(const struct job_config *job, struct workload_config *workload,
                       const struct node *node, struct error *error)
{
    const struct stream_config *stream = &job->stream;

    if (job->data_bytes > 0 || workload->kind != WORKLOAD_NONE)
        return node_error(node, error, "a stream is the VM's workload and its jobs; remove its %s",
                          job->data_bytes > 0 ? "job" : "workload");
    if (access(stream->path, R_OK) != 0)
        return node_error(node_near(node, "trace"), error,
                          "cannot read %s: %m; paths start at the scenario's folder", stream->path);
    *workload = (struct workload_config){
        .kind = WORKLOAD_TRACE,
        .node = node,
        .path = stream->path,
        .replay = { .speed = 1, .wrap = true, .device = stream->device, .format = stream->format }
    };
    return true;
}

bool job_fit_workload(const struct job_config *job, struct workload_config *workload,
                      const struct node *vm, struct error *error)
{
    uint64_t own_bytes = workload->synthetic.data_bytes;

    if (is_stream(job))
        return fit_stream(job, workload, node_get(vm, "stream"), error);
    if (job->data_bytes == 0 || workload->kind != WORKLOAD_SYNTHETIC)
        return true;
    if (own_bytes > 0 && own_bytes < job->data_bytes)
        return node_error(node_near(workload->node, "data"), error,
                          "the workload would stop short of the job's %s; remove this",
                          SIZE_TEXT(job->data_bytes));
    workload->synthetic.data_bytes = job->data_bytes;
    return true;
}
