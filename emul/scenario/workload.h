/* What a VM does: a synthetic load, or a file for a benchmark or a replay. */
#pragma once

#include "emul/scenario/keys.h"

enum workload_kind {
    WORKLOAD_NONE,
    WORKLOAD_SYNTHETIC,
    WORKLOAD_FIO,
    WORKLOAD_FFSB,
    WORKLOAD_POSTMARK,
    WORKLOAD_TRACE,
    WORKLOAD_KINDS
};

enum { SIZE_MIX_LIMIT = 16, CLIENT_LIMIT = 65536 };

#define REQUEST_LIMIT_BYTES (256 * MiB)

/* The shares add up to 1. */
struct size_mix {
    unsigned count;
    struct size_share {
        uint64_t bytes;
        double share;
    } sizes[SIZE_MIX_LIMIT];
};

struct file_work;

struct synthetic_config {
    unsigned clients; /* with a rate, 0 is no limit */
    struct size_mix mix;
    double read_share, random_share;
    uint64_t start_offset, span_bytes;
    int64_t think_ns;
    double rate;
    unsigned streams;
    double zipf;
    struct file_pattern {
        uint64_t bytes; /* 0 without files */
        unsigned requests;
    } files;
    struct burst_pattern {
        int64_t on_ns, off_ns; /* 0 without bursts */
    } burst;
    uint64_t data_bytes; /* 0 for no end */

    /* The rest have no keys. They are for the synthetic equivalents of benchmarks; 0 is off. */
    struct write_pattern { /* with a mix, writes take these in place of the above */
        struct size_mix mix;
        double random_share;
    } writes;
    const struct file_work *work; /* draws the requests; clients then think between operations */
    uint64_t align_bytes;         /* of random offsets, in place of the smallest size */
    bool each_once;               /* random draws visit every place before any comes again */
    bool even_arrivals;           /* at the rate, in place of Poisson ones */
    unsigned flush_every;         /* a client flushes after this many of its writes */
    int64_t delay_ns;             /* before it starts */
    int64_t limit_ns;             /* of its running time */
};

enum replay_loop { REPLAY_AUTO, REPLAY_OPEN, REPLAY_CLOSED };

struct replay_config {
    enum replay_loop loop;
    unsigned clients; /* 0 to follow the trace */
    double speed;
    bool wrap;
    const char *device, *format;
};

struct workload_config {
    enum workload_kind kind;
    const struct node *node;
    const char *path; /* of the job file, profile, configuration or trace */
    struct synthetic_config synthetic;
    struct replay_config replay;
};

/* Each kind with its keys. All but the synthetic one are marked by their first key. */
extern const struct workload_form {
    const char *name;
    const struct key *keys;
} workload_forms[WORKLOAD_KINDS];

bool workload_parse(struct node *node, void *field, struct error *error);

/* Checks the workload against its VM's disk, and fills in what follows from that. */
bool workload_fit_disk(struct workload_config *workload, uint64_t disk_bytes, struct error *error);

uint64_t size_mix_largest(const struct size_mix *mix);
uint64_t size_mix_smallest(const struct size_mix *mix);
double size_mix_mean(const struct size_mix *mix);
