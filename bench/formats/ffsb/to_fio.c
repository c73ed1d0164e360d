#include "bench/formats/ffsb/to_fio.h"

#include <inttypes.h>

#include "bench/formats/ffsb/file_work.h"
#include "emul/core/vector.h"
#include "emul/guest/space.h"

enum {
    OPEN_FILE_LIMIT = 4000, /* each thread keeps all files open; 4096 is a common hard limit */
    ZONE_LIMIT = 20,
};

/* The operations of one direction, summed by their weights. */
struct direction {
    uint64_t block_bytes;
    double weight, requests, random_requests, whole_file_requests, syncs;
};

static void add_op(struct direction *direction, const struct file_op *op, uint64_t file_bytes)
{
    uint64_t bytes = op->bytes ? op->bytes : file_bytes;
    double requests = op->weight * (double)(op->is_random ? bytes / op->block_bytes
                                                          : div_up(bytes, op->block_bytes));

    direction->block_bytes =
        MAX(direction->block_bytes, MIN(op->block_bytes, MIN(bytes, file_bytes)));
    direction->weight += op->weight;
    direction->requests += requests;
    direction->random_requests += op->is_random ? requests : 0;
    direction->whole_file_requests += op->bytes ? 0 : requests;
    direction->syncs += op->syncs ? op->weight : 0;
}

/* A sequential operation seeks once. */
static double random_percent(const struct direction *direction)
{
    if (direction->weight == 0)
        return 100;
    return fmax(1, 100 * fmax(direction->random_requests, direction->weight) / direction->requests);
}

/* Each file is picked equally often, so small ones are hot. In one large file that is a row of
 * zones, each as large as a twentieth of the files in the order of their sizes. */
static void write_zones(const struct file_work *work, uint64_t block_bytes, FILE *stream)
{
    AUTO_FREE struct file_place *files = xcalloc(work->file_count, sizeof(*files));
    uint64_t zones[ZONE_LIMIT] = { 0 };
    uint64_t left_bytes = work->span_bytes;

    memcpy(files, work->files, work->file_count * sizeof(*files));
    SORT_BY(files, work->file_count, bytes);
    for (size_t i = 0; i < work->file_count; i++)
        zones[i * ZONE_LIMIT / work->file_count] += files[i].bytes;
    if (zones[0] < block_bytes || work->file_count < ZONE_LIMIT)
        return;
    fputs("random_distribution=zoned_abs", stream);
    for (size_t i = 0; i < ZONE_LIMIT; i++) {
        uint64_t bytes = MIN(round_down(zones[i], block_bytes), left_bytes - block_bytes);

        fprintf(stream, ":%d/%" PRIu64, 100 / ZONE_LIMIT, bytes);
        left_bytes -= bytes;
    }
    fputc('\n', stream);
}

static bool has_one_size(const struct file_work *work)
{
    for (size_t i = 1; i < work->file_count; i++) {
        if (work->files[i].bytes != work->files[0].bytes)
            return false;
    }
    return true;
}

/* Where there are too many files to keep open, or their sizes differ, fewer and larger ones stand
 * for them. Groups with the same files get the same names. */
static void write_files(const struct synthetic_config *config, unsigned all_threads, FILE *stream)
{
    const struct file_work *work = config->work;
    uint64_t count =
        has_one_size(work) ? CLAMP(OPEN_FILE_LIMIT / all_threads, 1, work->file_count) : 1;

    fprintf(stream,
            "filename_format=set-%" PRIu64 "-%zu.$filenum\nnrfiles=%" PRIu64 "\nfilesize=%" PRIu64
            "\n",
            config->start_offset / BLOCK_BYTES, work->file_count, count,
            round_down(work->span_bytes / count, BLOCK_BYTES));
}

static void write_job(const struct synthetic_config *config, FILE *stream)
{
    const struct file_work *work = config->work;
    struct direction sides[2] = { 0 };
    const struct direction *reads = &sides[IO_READ];
    const struct direction *writes = &sides[IO_WRITE];

    for_each (op, work->ops, work->op_count)
        add_op(&sides[op->op], op, config->files.bytes);

    double requests = reads->requests + writes->requests;
    double per_op = fmin(fmax(requests / work->total_weight, 1), INT32_MAX);
    uint64_t largest_bytes = MAX(reads->block_bytes, writes->block_bytes);

    fprintf(stream, "numjobs=%u\nfile_service_type=random:%.0f\nrw=rand%s", config->clients, per_op,
            writes->weight == 0  ? "read"
            : reads->weight == 0 ? "write"
                                 : "rw");
    if (reads->random_requests + writes->random_requests == 0)
        fprintf(stream, ":%.0f\n", per_op);
    else
        fprintf(stream, "\npercentage_random=%.0f,%.0f\n", random_percent(reads),
                random_percent(writes));
    fprintf(stream, "rwmixread=%.0f\nbs=%" PRIu64 ",%" PRIu64 "\n",
            100 * reads->requests / requests,
            reads->weight > 0 ? reads->block_bytes : largest_bytes,
            writes->weight > 0 ? writes->block_bytes : largest_bytes);
    if (!has_one_size(work) &&
        reads->whole_file_requests + writes->whole_file_requests < requests / 2)
        write_zones(work, largest_bytes, stream);
    else
        fprintf(stream, "blockalign=%" PRIu64 "\n", BLOCK_BYTES);
    if (writes->syncs > 0)
        fprintf(stream, "fsync=%.0f\n", fmin(fmax(writes->requests / writes->syncs, 1), INT32_MAX));
    if (config->think_ns > 0)
        fprintf(stream, "thinktime=%" PRId64 "us\nthinktime_blocks=%.0f\n",
                config->think_ns / NS_PER_US, per_op);
}

void ffsb_write_fio(const struct synthetic_equivalents *equivalents, int64_t warmup_ns,
                    FILE *stream)
{
    unsigned all_threads = 0;

    for_each (equivalent, equivalents->items, equivalents->count)
        all_threads += equivalent->config.clients;
    fputs("[global]\nioengine=psync\ndirect=1\ninvalidate=0\nnorandommap\n"
          "random_generator=tausworthe64\ngroup_reporting\ntime_based\n",
          stream);
    for (unsigned i = 0; i < equivalents->count; i++) {
        const struct synthetic_config *config = &equivalents->items[i].config;

        fprintf(stream, "\n[threadgroup%u]\nnew_group\nruntime=%" PRId64 "us\n", i,
                div_up(config->limit_ns - warmup_ns, NS_PER_US));
        write_files(config, MAX(all_threads, 1), stream);
        write_job(config, stream);
    }
}
