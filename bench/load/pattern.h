/* The requests of a synthetic workload: direction, size and offset, but not their timing. */
#pragma once

#include "bench/formats/ffsb/file_work.h"
#include "emul/scenario/workload.h"
#include "emul/stack/request.h"

struct pattern {
    const struct synthetic_config *config;
    struct rng rng;
    uint64_t align_bytes;     /* of random offsets: as in fio, the smallest size by default */
    uint64_t places;          /* that a random draw picks from: files, or else aligned blocks */
    uint64_t scatter;         /* coprime to `places`, so that hot ranks do not lie side by side */
    uint64_t draws, pass_key; /* for each_once: of this pass over the places */
    uint64_t (*cursors)[2];   /* within the span, for each stream and direction */
};

/* A client's own part. Zeroed but for `stream`, it is ready. */
struct pattern_client {
    unsigned stream;
    unsigned left_in_file;
    enum io_op op; /* of its last request, and of the rest in that file */
    uint64_t file_offset, cursor;
    struct file_visit visit;
};

void pattern_init(struct pattern *pattern, const struct synthetic_config *config, uint64_t seed);
void pattern_destroy(struct pattern *pattern);

/* Sets the request's op, offset and bytes. */
void pattern_next(struct pattern *pattern, struct pattern_client *client, struct request *request);

/* The size of a place, and the disk offset of the one that is `rank`-th hottest under Zipf. */
uint64_t pattern_place_bytes(const struct pattern *pattern);
uint64_t pattern_hot_offset(const struct pattern *pattern, uint64_t rank);
