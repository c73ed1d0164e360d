/* A fio job file as synthetic loads, one for each clone of each job. */
#include "bench/formats/equivalent.h"
#include "bench/formats/fio/plan.h"
#include "emul/core/rng.h"
#include "emul/core/vector.h"

#define DEFAULT_BLOCK_BYTES 4096

static void warn_of_option(struct fio_plan *plan, const struct fio_job *job, const char *name,
                           const char *instead)
{
    AUTO_FREE char *sentence = xasprintf("is not modelled%s", instead);
    const struct fio_option *option = fio_get(&job->view, name);

    if (option)
        fio_note(plan, option, sentence);
}

static double count_of(const struct fio_job *job, const char *name, enum io_op op, double fallback)
{
    return fio_number(&job->view, name, FIO_BYTES, op == IO_WRITE, fallback);
}

/* The part of a list for reads and for writes that holds for `op`; NULL where there is none. */
static const char *part_for(const struct fio_option *option, enum io_op op)
{
    const char *text = option ? option->value : NULL;

    if (text && op == IO_WRITE && strchr(text, ','))
        text = strchr(text, ',') + 1;
    return text && *text && *text != ',' ? text : NULL;
}

/* "4k/10:64k/50:32k/", where sizes without a share split the rest evenly. */
static bool read_split(const char *text, unsigned kb_base, struct size_mix *mix)
{
    double left = 1;
    unsigned blanks = 0;

    for (bool more = true; more; more = *text++ == ':') {
        double bytes = fio_take_value(&text, FIO_BYTES, kb_base);
        double share = -1;

        text += *text == '/';
        if (*text && !strchr(":,", *text))
            share = fio_take_value(&text, FIO_BYTES, kb_base) / 100;
        if (mix->count == SIZE_MIX_LIMIT || !(bytes >= 1) || isnan(share))
            return false;
        mix->sizes[mix->count++] = (struct size_share){ (uint64_t)bytes, share };
        left -= fmax(share, 0);
        blanks += share < 0;
    }

    uint64_t smallest = size_mix_smallest(mix);

    for_each (size, mix->sizes, mix->count) {
        size->bytes = round_down(size->bytes, smallest);
        size->share = size->share < 0 ? left / blanks : size->share;
    }
    return left > -1e-9;
}

/* "4k-64k": the multiples of the low end are equally likely. Of many, an even sample stands for
 * all. */
static bool read_range(const char *text, unsigned kb_base, struct size_mix *mix)
{
    double low = fio_take_value(&text, FIO_BYTES, kb_base);

    if (!(low >= 1) || (*text != '-' && *text != ':'))
        return false;
    text++;

    double steps = floor(fio_take_value(&text, FIO_BYTES, kb_base) / low);

    if (!(steps >= 1))
        return false;
    mix->count = (unsigned)fmin(steps, SIZE_MIX_LIMIT);
    for (unsigned i = 0; i < mix->count; i++)
        mix->sizes[i] = (struct size_share){
            (uint64_t)(low * (1 + round((steps - 1) * i / MAX(mix->count - 1, 1)))),
            1.0 / mix->count
        };
    return true;
}

static struct write_pattern pattern_of(const struct fio_job *job, enum io_op op)
{
    const struct fio_option *split = fio_get(&job->view, "bssplit");
    const struct fio_option *range = fio_get(&job->view, "bsrange");
    const char *name = part_for(split, op) ? "bssplit" : part_for(range, op) ? "bsrange" : "bs";
    struct write_pattern pattern = {
        .random_share = job->is_random ? count_of(job, "percentage_random", op, 100) / 100 : 0
    };
    bool valid = true;

    if (part_for(split, op))
        valid = read_split(part_for(split, op), split->kb_base, &pattern.mix);
    else if (part_for(range, op))
        valid = read_range(part_for(range, op), range->kb_base, &pattern.mix);
    else
        pattern.mix =
            (struct size_mix){ 1,
                               { { (uint64_t)count_of(job, "bs", op, DEFAULT_BLOCK_BYTES), 1 } } };
    if (!valid || size_mix_smallest(&pattern.mix) == 0 ||
        size_mix_largest(&pattern.mix) > REQUEST_LIMIT_BYTES) {
        fio_refuse(&job->view, name,
                   "%s cannot be \"%.60s\"; write up to %d sizes of up to %s, as in "
                   "bs=4k, bsrange=4k-64k or bssplit=4k/70:64k/30",
                   name, fio_text(&job->view, name, ""), SIZE_MIX_LIMIT,
                   SIZE_TEXT(REQUEST_LIMIT_BYTES));
        pattern.mix = (struct size_mix){ 1, { { DEFAULT_BLOCK_BYTES, 1 } } };
    }
    return pattern;
}

static double mean_bytes(const struct size_mix *mix)
{
    return fmax(size_mix_mean(mix), 1);
}

/* Of rwmixread and rwmixwrite, the later holds. */
static double read_share_of(const struct fio_job *job)
{
    const struct fio_option *reads = fio_get(&job->view, "rwmixread");
    const struct fio_option *writes = fio_get(&job->view, "rwmixwrite");

    if (!job->reads || !job->writes)
        return job->reads;
    if (writes && (!reads || writes > reads))
        return 1 - fmin(count_of(job, "rwmixwrite", IO_READ, 50) / 100, 1);
    return fmin(count_of(job, "rwmixread", IO_READ, 50) / 100, 1);
}

static void set_randomness(struct fio_plan *plan, const struct fio_job *job,
                           struct synthetic_config *config)
{
    const char *distribution = fio_text(&job->view, "random_distribution", "random");
    const char *modifier = strchr(fio_text(&job->view, "rw", ""), ':');

    config->align_bytes = (uint64_t)count_of(job, "blockalign", job->reads ? IO_READ : IO_WRITE, 0);
    if (starts_with(distribution, "zipf:"))
        config->zipf = fmin(fmax(strtod(distribution + strlen("zipf:"), NULL), 0), 10);
    else if (!same_text(distribution, "random"))
        warn_of_option(plan, job, "random_distribution",
                       " with this value; all blocks are equally likely");
    if (modifier && job->is_random) {
        double run = fmax(strtod(modifier + 1, NULL), 1);

        config->random_share /= run;
        config->writes.random_share /= run;
    }
    if (modifier)
        warn_of_option(plan, job, "rw",
                       job->is_random ? " exactly with a modifier; runs have that length on average"
                                      : " with a modifier; requests leave no gaps");
    config->each_once = !fio_flag(&job->view, "norandommap") && config->align_bytes == 0 &&
                        config->mix.count == 1 && config->random_share >= 1 &&
                        size_mix_largest(&config->writes.mix) == config->mix.sizes[0].bytes;
}

static double iops_limit(const struct fio_job *job, enum io_op op, const struct size_mix *mix)
{
    double bytes_per_s = count_of(job, "rate", op, 0);

    return bytes_per_s > 0 ? bytes_per_s / mean_bytes(mix) : count_of(job, "rate_iops", op, 0);
}

/* fio holds each direction to its own rate, whatever the mix. */
static void set_pace(struct fio_plan *plan, const struct fio_job *job,
                     struct synthetic_config *config)
{
    const struct fio_view *view = &job->view;
    double reads = config->read_share > 0 ? iops_limit(job, IO_READ, &config->mix) : 0;
    double writes = config->read_share < 1 ? iops_limit(job, IO_WRITE, &config->writes.mix) : 0;
    double think_ns = fio_number(view, "thinktime", FIO_MICROSECONDS, 0, 0);

    if (reads + writes > 0 && (reads > 0 || config->read_share == 0) &&
        (writes > 0 || config->read_share == 1)) {
        config->rate = fmin(reads + writes, 1e8);
        config->read_share = reads / (reads + writes);
        config->even_arrivals = !same_text(fio_text(view, "rate_process", "linear"), "poisson");
        if (think_ns > 0)
            warn_of_option(plan, job, "thinktime", " beside a rate; it is left out");
        return;
    }
    if (reads + writes > 0)
        warn_of_option(plan, job, fio_get(view, "rate") ? "rate" : "rate_iops",
                       " for one direction of two; it is left out");
    config->think_ns = (int64_t)think_ns;
    if (think_ns > 0 && config->clients > 1)
        warn_of_option(plan, job, "thinktime",
                       " as fio does it with iodepth; each slot pauses by itself");
}

static void warn_of_unmodelled(struct fio_plan *plan, const struct fio_job *job)
{
    const struct fio_view *view = &job->view;

    for (const struct fio_option *option = NULL; (option = fio_next(view, option));) {
        bool is_unmodelled = option->role == FIO_UNMODELLED || option->role == FIO_UNSCALED ||
                             option->role == FIO_HOST || same_text(option->name, "wait_for");

        if (is_unmodelled && fio_flag(view, option->name))
            warn_of_option(plan, job, option->name, "; it is left out");
    }
    if (fio_verifying_option(job) && !fio_get(view, "verify"))
        warn_of_option(plan, job, "verify_pattern", "; it is left out");
    if (same_text(job->engine->name, "mmap"))
        warn_of_option(plan, job, "ioengine", " as mmap; each access is one request");
    if (job->file_count > 1 && (!job->is_random || fio_get(view, "file_service_type")) &&
        !same_text(fio_text(view, "file_service_type", ""), "sequential"))
        warn_of_option(plan, job,
                       fio_get(view, "file_service_type") ? "file_service_type"
                       : fio_get(view, "filename")        ? "filename"
                                                          : "nrfiles",
                       " with several files; they are taken as one");
    if (!job->engine->moves_data)
        fio_refuse(view, "ioengine", "the engine %s is not modelled; use `diskbed run`",
                   job->engine->name);
    if (fio_get(view, "read_iolog"))
        fio_refuse(view, "read_iolog",
                   "read_iolog is not modelled; give the VM workload: { trace: FILE }");
}

static struct synthetic_config config_of(struct fio_plan *plan, const struct fio_job *job)
{
    struct write_pattern first = pattern_of(job, job->reads ? IO_READ : IO_WRITE);
    double depth = job->engine->is_asynchronous ? count_of(job, "iodepth", IO_READ, 1) : 1;
    double flush_every =
        fmax(count_of(job, "fsync", IO_READ, 0), count_of(job, "fdatasync", IO_READ, 0));
    struct synthetic_config config = {
        .clients = (unsigned)CLAMP(depth, 1, CLIENT_LIMIT),
        .mix = first.mix,
        .read_share = read_share_of(job),
        .random_share = first.random_share,
        .streams = 1,
        .writes = job->writes ? pattern_of(job, IO_WRITE) : first,
        .flush_every = (unsigned)fmin(flush_every, UINT32_MAX),
        .limit_ns = job->runtime_ns ? job->ramp_ns + job->runtime_ns : 0,
    };

    set_randomness(plan, job, &config);
    set_pace(plan, job, &config);
    return config;
}

static void set_span(const struct fio_plan *plan, const struct fio_job *job, unsigned clone,
                     struct synthetic_config *config)
{
    uint64_t base = 0;
    uint64_t whole_bytes = job->file_count ? 0 : plan->vm->size_bytes;
    uint64_t start = job->start_offset + job->increment_bytes * clone;

    for (unsigned i = job->file_count; i-- > 0;) {
        const struct fio_tree_file *file =
            &plan->files[job->files[(job->clone_name ? clone * job->file_count : 0) + i]];

        base = file->offset;
        whole_bytes += file->bytes;
    }
    whole_bytes = MIN(whole_bytes, plan->vm->size_bytes - base);
    config->start_offset = base + MIN(start, whole_bytes);
    config->span_bytes = whole_bytes - MIN(start, whole_bytes);
    if (job->bytes > 0 && !(job->file_count && fio_get(&job->view, "filesize")))
        config->span_bytes = MIN(config->span_bytes, job->bytes);
    if (config->span_bytes <
        MAX(size_mix_largest(&config->mix), size_mix_largest(&config->writes.mix)))
        fio_refuse(&job->view, "size", "the job's blocks are larger than its %s; raise size",
                   SIZE_TEXT(config->span_bytes));
}

static uint64_t data_bytes_of(const struct fio_job *job, const struct synthetic_config *config)
{
    uint64_t size_bytes = job->bytes ? MIN(job->bytes, config->span_bytes) : config->span_bytes;
    uint64_t io_bytes = fio_size(&job->view, "io_size", size_bytes);
    double bytes =
        (double)round_down(io_bytes ? io_bytes : size_bytes, size_mix_smallest(&config->mix));
    double requests = count_of(job, "number_ios", IO_READ, 0);

    if (requests > 0)
        bytes =
            fmin(bytes, requests * (config->read_share * mean_bytes(&config->mix) +
                                    (1 - config->read_share) * mean_bytes(&config->writes.mix)));
    return (uint64_t)fmin(fmax(bytes * count_of(job, "loops", IO_READ, 1), 1), 0x1p62);
}

static void add_job(struct fio_plan *plan, const struct fio_job *job, struct rng *rng,
                    struct synthetic_equivalents *equivalents)
{
    struct synthetic_config config = config_of(plan, job);

    warn_of_unmodelled(plan, job);
    for (unsigned clone = 0; clone < job->clones && plan->error.kind == ERROR_NONE; clone++) {
        set_span(plan, job, clone, &config);
        config.data_bytes = job->is_time_based ? 0 : data_bytes_of(job, &config);
        config.delay_ns =
            job->delay_ns[0] + (int64_t)rng_below(rng, job->delay_ns[1] - job->delay_ns[0]);
        *APPEND(equivalents->items, equivalents->count) =
            (struct synthetic_equivalent){ config, job->stage };
    }
}

bool fio_equivalents(const struct scenario *scenario, const struct vm_config *vm,
                     struct synthetic_equivalents *equivalents, struct error *error)
{
    struct fio_plan plan;
    struct rng rng = rng_from(seed_for(seed_for(scenario->seed, vm->name, 0), "delays", 0));
    bool valid = fio_plan_init(&plan, vm->workload.path, scenario, vm, error);

    for (unsigned i = 0; valid && i < plan.job_count; i++) {
        add_job(&plan, &plan.jobs[i], &rng, equivalents);
        valid = fio_plan_check(&plan, error);
    }
    warnings_merge(equivalents->notes, plan.notes);
    fio_plan_destroy(&plan);
    return valid;
}
