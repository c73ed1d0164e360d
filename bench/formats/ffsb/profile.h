/* An FFSB profile. It holds numbers alone: no text of the user's is kept, so a profile that is
 * written from it names no path and no command of theirs. The fields have FFSB's names.
 */
#pragma once

#include <stdio.h>

#include "emul/core/error.h"

enum { FFSB_FILESYSTEM_LIMIT = 16, FFSB_GROUP_LIMIT = 64, FFSB_PAIR_LIMIT = 64 };

enum ffsb_op {
    FFSB_READ,
    FFSB_READALL,
    FFSB_WRITE,
    FFSB_WRITE_FSYNC,
    FFSB_WRITEALL,
    FFSB_WRITEALL_FSYNC,
    FFSB_CREATE,
    FFSB_CREATE_FSYNC,
    FFSB_APPEND,
    FFSB_APPEND_FSYNC,
    FFSB_DELETE,
    FFSB_METAOP,
    FFSB_CREATEDIR,
    FFSB_STAT,
    FFSB_OPEN_CLOSE,
    FFSB_OPS
};

extern const struct ffsb_op_traits {
    const char *name; /* its option is NAME_weight */
    enum { FFSB_NO_DATA, FFSB_READS, FFSB_WRITES } direction;
    bool whole_file, grows, syncs;
} ffsb_ops[FFSB_OPS];

/* The lines of an option that may come many times, with two numbers each. */
struct ffsb_pairs {
    unsigned count;
    double items[FFSB_PAIR_LIMIT][2];
};

struct ffsb_group {
    uint64_t line;
    uint64_t bindfs; /* a path's hash, or 0 */
    int filesystem;  /* that bindfs names, or -1 for all */
    uint64_t num_threads, op_delay, weights[FFSB_OPS];
    uint64_t read_random, read_size, read_blocksize, read_skip, read_skipsize;
    uint64_t write_random, write_size, write_blocksize;
    uint64_t enable_range;
    struct ffsb_pairs msec_range;
};

struct ffsb_filesystem {
    uint64_t line;
    uint64_t location, clone;            /* hashes of paths */
    uint64_t min_filesize, max_filesize; /* with size_weight, its least and greatest */
    uint64_t num_files, num_dirs, init_size, reuse, create_blocksize;
    double init_util;
    struct ffsb_pairs size_weight;
    uint64_t agefs, age_blocksize;
    double desired_util;
    struct ffsb_group aging;
};

struct ffsb_profile {
    const char *path;
    uint64_t time, directio, bufferio, alignio;
    unsigned filesystem_count, group_count; /* neither is 0 */
    struct ffsb_filesystem filesystems[FFSB_FILESYSTEM_LIMIT];
    struct ffsb_group groups[FFSB_GROUP_LIMIT];
};

/* Reads a profile and checks it for what would make FFSB abort. It keeps `path`. The caller frees
 * it. */
struct ffsb_profile *ffsb_profile_load(const char *path, struct error *error);

/* FFSB does not end the strings that it reads. Only one of 8 to 15 bytes is sure to be followed by
 * a zero, which glibc's allocator leaves there; both of these keep to that. */
#define FFSB_LOCATION_FORMAT "tree/set-%u"
#define FFSB_CALLOUT "sh<hold.sh"

/* Writes it with those locations and that callout, and with statistics on. */
void ffsb_profile_write(const struct ffsb_profile *profile, FILE *stream);

/* For profile.c: resolves `clone` and `bindfs`, and checks what spans several lines. */
bool ffsb_profile_check(struct ffsb_profile *profile, struct error *error);

/* Bad input in the section that starts on `line`. False, like bad_input. */
#define ffsb_error(profile, line, error, ...)                                                      \
    (error_set(error, ERROR_BAD_INPUT, __VA_ARGS__),                                               \
     error_prefix(error, "%s:%llu: ", (profile)->path, (unsigned long long)(line)), false)
