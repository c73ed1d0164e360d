/* The last stage. A drive model is one `struct drive_model` and one row in drive.c. */
#pragma once

#include "emul/core/gauge.h"
#include "emul/scenario/keys.h"
#include "emul/stack/stage.h"

struct drive_config {
    const struct drive_model *model;
    struct node *map; /* owned: the drive's keys with `model`, and with its profiles written out */
    void *settings;   /* owned */
    uint64_t capacity_bytes;
};

struct drive_model {
    const char *name, *help;
    const struct key *keys; /* of its settings; `model` and `profile` are not among them */
    size_t settings_bytes;

    /* Checks the settings against each other, and fills in those that follow from others and the
     * config's capacity. */
    bool (*complete)(struct drive_config *config, struct error *error);

    struct stage *(*create)(const void *settings, struct events *events, uint64_t seed);
};

extern const struct drive_model *const *drive_models; /* ends with NULL; plugins add to it */
extern const struct drive_model fixed_model, hdd_model, ssd_model;

/* The write buffer of an ssd_model's settings. */
uint64_t ssd_buffer_bytes(const void *untyped);

/* Reads a `struct drive_config` from a profile's name, a path, or a map. */
bool drive_parse(struct node *node, void *config, struct error *error);

/* The first member of each model's own struct, with the counters that all report. */
struct drive {
    struct stage stage;
    unsigned units;    /* what can work at once: heads, dies; utilization is busy / units */
    struct gauge busy; /* the model keeps it */
    struct drive_counters {
        uint64_t reads, writes, read_bytes, written_bytes;
    } counters;
};

void drive_init(struct drive *drive, const struct stage_ops *ops, struct events *events,
                uint64_t capacity_bytes, unsigned units);

/* A model calls this first for each command. */
void drive_receive(struct drive *drive, struct io *io);

/* For a model's stage_ops. */
void drive_report(const struct stage *stage, json_t *datastore);
void drive_reset(struct stage *stage);
