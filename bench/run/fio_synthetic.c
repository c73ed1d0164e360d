/* Synthetic workloads under fio: one process with a job for each VM, so that all start together. */
#include <inttypes.h>
#include <math.h>

#include "bench/formats/fio/report.h"
#include "bench/run/runner.h"
#include "emul/core/rng.h"
#include "emul/text/files.h"

/* fio takes at most this many jobs; a sleeping client is a job. */
enum { THINKING_CLIENT_LIMIT = 64, DEPTH_LIMIT = 4096 };

static bool is_whole_percent(double share)
{
    return fabs(share * 100 - round(share * 100)) < 1e-6;
}

/* fio takes whole percents, and rounds each size of a mix down to a multiple of the smallest. */
static bool has_round_figures(const struct synthetic_config *load)
{
    for (unsigned i = 0; i < load->mix.count; i++) {
        if (!is_whole_percent(load->mix.sizes[i].share) ||
            load->mix.sizes[i].bytes % size_mix_smallest(&load->mix) != 0)
            return false;
    }
    return is_whole_percent(load->read_share) && is_whole_percent(load->random_share);
}

/* Only what fio does exactly as `simulate` does; the rest is left to diskbed's own client. fio
 * waits for all its requests before it sleeps, so it has no open arrivals, and a client that thinks
 * must be a job with a sequential stream of its own. Under Zipf it has other hot blocks than a warm
 * cache holds.
 */
static bool accepts(const struct vm_config *vm)
{
    const struct synthetic_config *load = &vm->workload.synthetic;
    bool is_random = load->random_share == 1;

    if (vm->workload.kind != WORKLOAD_SYNTHETIC || load->rate > 0 || load->files.bytes ||
        load->burst.off_ns || load->zipf > 0 || load->clients > DEPTH_LIMIT ||
        !has_round_figures(load))
        return false;
    if (load->think_ns > 0 && load->clients > 1)
        return is_random && load->clients <= THINKING_CLIENT_LIMIT && !load->data_bytes;
    return is_random || load->streams == 1;
}

static bool prepare(struct task *task, struct error *error)
{
    for (unsigned i = 0; i < task->vm_count; i++)
        task->endless |= task_vm(task, i)->workload.synthetic.data_bytes == 0;
    return task_find_tool(task, error);
}

static void write_pattern(FILE *job, const struct synthetic_config *load)
{
    const char *direction = load->read_share == 1 ? "read" : load->read_share == 0 ? "write" : "rw";

    fprintf(job, "rw=%s%s\nrwmixread=%.0f\n", load->random_share > 0 ? "rand" : "", direction,
            100 * load->read_share);
    if (load->random_share > 0)
        fprintf(job, "percentage_random=%.0f\n", 100 * load->random_share);
    if (load->mix.count == 1) {
        fprintf(job, "bs=%" PRIu64 "\n", load->mix.sizes[0].bytes);
    } else {
        for (unsigned i = 0; i < load->mix.count; i++)
            fprintf(job, "%s%" PRIu64 "/%.0f", i ? ":" : "bssplit=", load->mix.sizes[i].bytes,
                    100 * load->mix.sizes[i].share);
        fputc('\n', job);
    }
    fprintf(job, "offset=%" PRIu64 "\nsize=%" PRIu64 "\n", load->start_offset, load->span_bytes);
}

/* After a ramp fio counts its data anew, and skips as many pauses as the ramp had. A job with a set
 * amount or a think time gets none, so its own figures include the warm-up. */
static void write_times(FILE *job, const struct task *task, const struct synthetic_config *load)
{
    int64_t warmup_ns = task->scenario->warmup_ns;
    int64_t ramp_ns = load->data_bytes || load->think_ns ? 0 : warmup_ns;

    fprintf(job, "ramp_time=%" PRId64 "us\n", task_host_ns(task, ramp_ns) / NS_PER_US);
    if (task->duration_ns != NEVER_NS)
        fprintf(job, "runtime=%" PRId64 "us\n",
                MAX(task_host_ns(task, warmup_ns - ramp_ns + task->duration_ns), NS_PER_MS) /
                    NS_PER_US);
}

static void write_job(FILE *job, const struct task *task, const struct vm_config *vm)
{
    const struct synthetic_config *load = &vm->workload.synthetic;

    fprintf(job, "\n[vm-%s]\nnew_group\nfilename=../mnt/%s/disk\nrandseed=%" PRIu64 "\n", vm->name,
            vm->name, seed_for(task->scenario->seed, vm->name, 0) >> 33);
    write_pattern(job, load);
    write_times(job, task, load);
    if (load->think_ns > 0)
        fprintf(job, "ioengine=psync\nnumjobs=%u\nthinktime=%" PRId64 "us\n", load->clients,
                MAX(task_host_ns(task, load->think_ns) / NS_PER_US, 1));
    else
        fprintf(job, "ioengine=%s\niodepth=%u\n", load->clients > 1 ? "libaio" : "psync",
                load->clients);
    if (load->data_bytes)
        fprintf(job, "io_size=%" PRIu64 "\n",
                round_up(load->data_bytes, size_mix_smallest(&load->mix)));
    else
        fputs("time_based\n", job);
}

static pid_t start(struct task *task, struct error *error)
{
    AUTO_FREE char *path = xasprintf("%s/job.fio", task->folder);
    struct output output;

    if (!output_open(&output, path, error))
        return -1;
    fputs("[global]\nthread\ndirect=1\ninvalidate=0\nallow_file_create=0\nnorandommap\nrandom_"
          "generator=tausworthe64\n"
          "group_reporting\nlat_percentiles=1\nclat_percentiles=0\ndisk_util=0\n",
          output.stream);
    if (task->scenario->events.count > 0) /* they may fail requests */
        fputs("continue_on_error=io\n", output.stream);
    for (unsigned i = 0; i < task->vm_count; i++)
        write_job(output.stream, task, task_vm(task, i));
    return output_commit(&output, error) ? task_start_fio(task, error) : -1;
}

static bool collect(struct task *task, json_t *result, struct error *error)
{
    AUTO_JSON json_t *report = task_fio_report(task, error);
    const json_t *jobs = json_at(report, "jobs");

    if (!report)
        return false;
    if (json_array_size(jobs) != task->vm_count)
        return failure(error, "fio reported %zu of %u VMs", json_array_size(jobs), task->vm_count);
    for (unsigned i = 0; i < task->vm_count; i++) {
        struct fio_totals totals = { 0 };

        fio_totals_add(&totals, json_array_get(jobs, i), task->scenario->time_scale);
        task_set_client(task, i, fio_totals_finish(&totals, json_pack("{ss}", "tool", "fio")),
                        result);
    }
    return true;
}

const struct runner fio_synthetic_runner = {
    .tool = "fio",
    .shared = true,
    .is_fio = true,
    .accepts = accepts,
    .prepare = prepare,
    .start = start,
    .collect = collect,
};
