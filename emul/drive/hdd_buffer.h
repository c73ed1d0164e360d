/* A hard disk's buffer: a few segments of consecutive sectors, with LRU replacement. */
#pragma once

#include "emul/drive/platters.h"

struct hdd_buffer {
    unsigned count;
    uint64_t segment_sectors; /* 0 without a buffer */
    uint64_t uses;
    struct segment {
        struct sectors held;
        uint64_t used_order;
    } segments[HDD_SEGMENT_LIMIT];
};

void hdd_buffer_init(struct hdd_buffer *buffer, const struct hdd_settings *settings);

/* Whether one segment holds them all. That counts as a use of it. */
bool hdd_buffer_holds(struct hdd_buffer *buffer, struct sectors wanted);

/* Extends the segment that the sectors continue, or takes another. A full one drops its oldest. */
void hdd_buffer_store(struct hdd_buffer *buffer, struct sectors stored);
