/* A job file as one VM of a scenario runs it, under either clock: where each job's targets lie, and
 * how long it runs.
 *
 * A device becomes the VM's disk. So does a file whose size the job does not give, which must have
 * existed on its author's machine. Any other file is made in the VM's tree, under a name of ours.
 */
#pragma once

#include "bench/formats/fio/job_file.h"
#include "emul/scenario/scenario.h"
#include "emul/text/result.h"

enum {
    FIO_THREAD_LIMIT = 4000,
    FIO_SLOT_LIMIT = 1 << 18, /* iodepth, summed over the threads */
    FIO_FILE_LIMIT = 200000,
    FIO_FILE_USE_LIMIT = 1000000, /* files, each counted for every job that names it */
};

struct fio_tree_file {
    char *name;
    uint64_t bytes, offset; /* on the disk, once all are laid out in order */
    bool is_laid_out;       /* if not, making it is part of the job's work */
};

struct fio_job {
    struct fio_view view;
    const struct fio_engine *engine;
    bool reads, writes, is_random;
    unsigned clones;
    unsigned stage, group; /* stonewall starts a stage; that or new_group, a group of the report */
    const struct fio_job *awaited; /* the earlier job that its wait_for names, or NULL */

    /* `file_count` indexes of the plan's files, for each clone if there is a `clone_name`. */
    size_t *files;
    unsigned file_count; /* 0 on the disk */
    char *clone_name;    /* which the numbers of clone and file follow */

    /* Within each file or the disk; each further clone starts an increment later. */
    uint64_t start_offset, increment_bytes;
    uint64_t bytes; /* over all its files; 0 for up to their ends */

    /* Of the model. A run time of 0 is no limit. A delay is a range, and counts from the start of
     * the workloads, which is when the first job of any VM starts. */
    int64_t delay_ns[2], ramp_ns, runtime_ns;
    bool is_time_based;
};

struct fio_plan {
    const struct vm_config *vm;
    struct fio_job_file file;
    struct fio_job *jobs;
    unsigned job_count;
    bool ends_in_time; /* no job outlasts the scenario's duration */
    bool is_staggered; /* a stage's jobs are not measured from one moment, so each is a group */
    struct fio_tree_file *files;
    size_t file_count, file_uses;
    double slots;
    json_t *file_indexes; /* by name */
    json_t *notes;        /* for result_warn */
    struct error error;   /* of the jobs' views */
};

/* The plan must stay in place. The caller destroys it, after a failure too. */
bool fio_plan_init(struct fio_plan *plan, const char *path, const struct scenario *scenario,
                   const struct vm_config *vm, struct error *error);
void fio_plan_destroy(struct fio_plan *plan);

/* Whether no view has met an error so far. */
bool fio_plan_check(const struct fio_plan *plan, struct error *error);

/* Adds a warning about an option, with its place, unless it is there already. */
void fio_note(struct fio_plan *plan, const struct fio_option *option, const char *sentence);

const char *fio_job_name(const struct fio_job *job);

/* The option that makes the job check data that it reads, or NULL. */
const struct fio_option *fio_verifying_option(const struct fio_job *job);

/* A name for a file or a job that is the same for the same text and holds nothing but letters,
 * digits, "-", "_" and "."; it starts with neither dot nor dash. The caller frees it. */
char *fio_plain_name(const char *text);

/* The next of a list of names with colons between them, or NULL. It changes the list. */
char *fio_take_name(char **list);

/* For plan.c: places a job's targets, and in the end all the files. */
void fio_place_job(struct fio_plan *plan, struct fio_job *job, uint64_t seed);
void fio_place_files(struct fio_plan *plan);
