/* A fio job file, read as fio reads it: with its includes in place, variables and keywords
 * replaced, and each job inheriting the [global] sections above it.
 *
 * Invariant: every option is on the list of bench/formats/fio/options.h, and the value of one that
 * fio gets as it is holds nothing that fio would expand, or read as a path or as a further line.
 */
#pragma once

#include "bench/formats/fio/options.h"
#include "bench/formats/fio/value.h"

struct fio_option {
    const char *name;
    enum fio_role role;
    char *value; /* NULL for a bare flag */
    char *file;
    unsigned line, kb_base;
    unsigned section;
};

struct fio_section {
    char *name;
    unsigned line;
    bool is_global;
    size_t end; /* of its options; they start at the end of the section before */
};

struct fio_job_file {
    char *path;
    struct fio_section *sections; /* at least one is a job */
    unsigned section_count;
    struct fio_option *options;
    size_t option_count;
};

/* The caller destroys the file, after a failure too. */
bool fio_job_file_load(struct fio_job_file *file, const char *path, struct error *error);
void fio_job_file_destroy(struct fio_job_file *file);

/* The file that an option or an include names: beside the file that names it, or else, as for fio,
 * in the working folder. The caller frees it. */
char *fio_find_input(const char *named_in, const char *name);

/* One job's view of the file. The first value that cannot be read sets `error`, which starts as
 * ERROR_NONE; the calls give their fallback from then on, so a caller checks once. */
struct fio_view {
    const struct fio_job_file *file;
    unsigned section;
    struct error *error;
};

/* The options that hold for the job, in the file's order, starting from NULL. */
const struct fio_option *fio_next(const struct fio_view *view, const struct fio_option *option);

/* Its last setting, or NULL; and that one's value, which is "" for a flag. */
const struct fio_option *fio_get(const struct fio_view *view, const char *name);
const char *fio_text(const struct fio_view *view, const char *name, const char *fallback);

bool fio_flag(const struct fio_view *view, const char *name);

/* A value may be a list, with reads first and writes second, or a range, with its low end first.
 * The last `part` stands for those behind it, and an empty one takes the fallback. */
double fio_number(const struct fio_view *view, const char *name, enum fio_unit unit, unsigned part,
                  double fallback);

/* A size, which may be a percentage of `whole_bytes`; 0 if it is not set. */
uint64_t fio_size(const struct fio_view *view, const char *name, uint64_t whole_bytes);

/* Bad input at the option's last setting, or else at the job's header, unless there is an error
 * already. */
PRINTF(3) void fio_refuse(const struct fio_view *view, const char *name, const char *format, ...);
