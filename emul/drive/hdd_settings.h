/* A hard disk as its data sheet describes it. */
#pragma once

#include "emul/drive/drive.h"

enum { HDD_ZONE_LIMIT = 64, HDD_SEGMENT_LIMIT = 64 };

enum hdd_order { ORDER_POSITIONING, ORDER_ELEVATOR };

struct hdd_settings {
    double rpm;
    uint64_t capacity_bytes;
    unsigned cylinders, heads, zones;
    struct track_sizes {
        unsigned outer, inner;
    } sectors_per_track;
    struct seek_times {
        int64_t track_ns, average_ns, full_ns, write_settle_ns;
    } seek;
    double media_bytes_per_s;
    int64_t head_switch_ns, overhead_ns, write_overhead_ns, access_overhead_ns;
    double retry_share;
    double bus_bytes_per_s;
    uint64_t buffer_bytes;
    unsigned segments;
    bool overlap, read_ahead, whole_track, write_cache;
    enum hdd_order order;
    unsigned queue_depth, plan_ahead;
    double ageing;
};

extern const struct key hdd_keys[];

bool hdd_complete(struct drive_config *config, struct error *error);
