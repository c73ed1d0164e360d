#include "emul/scenario/workload.h"

#include <math.h>
#include <unistd.h>

static const struct key request_size = {
    .type = KEY_SIZE, .min = SECTOR_BYTES, .max = REQUEST_LIMIT_BYTES, .multiple = SECTOR_BYTES
};

static bool parse_size_share(struct node *entry, struct size_share *size, struct error *error)
{
    static const struct key share = { .type = KEY_SHARE };
    struct node key = *entry;

    key.kind = NODE_SCALAR;
    key.text = entry->key;
    key.position = entry->key_position;
    return key_parse(&request_size, &key, &size->bytes, error) &&
           key_parse(&share, entry, &size->share, error);
}

static bool parse_size_mix(struct node *node, void *field, struct error *error)
{
    struct size_mix *mix = field;
    double total = 0;

    if (node->kind == NODE_SCALAR) {
        *mix = (struct size_mix){ .count = 1, .sizes[0].share = 1 };
        return key_parse(&request_size, node, &mix->sizes[0].bytes, error);
    }
    if (node->kind != NODE_MAP || node->count > SIZE_MIX_LIMIT)
        return node_error(node, error, "write one size, or up to %d as { 4KiB: 70%%, 64KiB: 30%% }",
                          SIZE_MIX_LIMIT);
    for (mix->count = 0; mix->count < node->count; mix->count++) {
        if (!parse_size_share(node->children[mix->count], &mix->sizes[mix->count], error))
            return false;
        total += mix->sizes[mix->count].share;
    }
    if (fabs(total - 1) > 1e-3)
        return node_error(node, error, "the shares add up to %g%%; make them 100%%", total * 100);
    return true;
}

#define KEYS_OF struct file_pattern
static const struct key file_keys[] = {
    { KEY("size", KEY_SIZE, bytes), .required = true, .min = SECTOR_BYTES, .multiple = SECTOR_BYTES,
      .help = "The span is cut into files of this size" },
    { KEY("requests", KEY_COUNT, requests), .fallback = "256", .min = 1,
      .help = "What a client sends to one file, all reads or all writes, before it picks another" },
    { 0 },
};
#undef KEYS_OF

#define KEYS_OF struct burst_pattern
static const struct key burst_keys[] = {
    { KEY("on", KEY_TIME, on_ns), .required = true, .min = NS_PER_US, .help = "How long it sends" },
    { KEY("off", KEY_TIME, off_ns), .required = true, .help = "How long it then pauses" },
    { 0 },
};
#undef KEYS_OF

#define KEYS_OF struct workload_config
static const struct key synthetic_keys[] = {
    { KEY("clients", KEY_COUNT, synthetic.clients), .min = 1, .max = CLIENT_LIMIT,
      .help = "Each has one request out at a time; 1 if left out, or with `rate` no limit" },
    { KEY("size", KEY_CUSTOM, synthetic.mix), .parse = parse_size_mix, .fallback = "4KiB",
      .help = "Of a request, or a mix such as `{ 4KiB: 70%, 64KiB: 30% }`" },
    { KEY("read", KEY_SHARE, synthetic.read_share), .fallback = "100%",
      .help = "The rest are writes" },
    { KEY("random", KEY_SHARE, synthetic.random_share), .fallback = "100%",
      .help = "The rest follow their stream's last request of the same direction" },
    { KEY("span", KEY_SIZE, synthetic.span_bytes), .min = SECTOR_BYTES,
      .help = "The part of the disk in use; all from `offset` on if left out" },
    { KEY("offset", KEY_SIZE, synthetic.start_offset), .multiple = SECTOR_BYTES,
      .help = "Where the span starts" },
    { KEY("think", KEY_TIME, synthetic.think_ns),
      .help = "A client's pause between an answer and its next request" },
    { KEY("rate", KEY_RATE, synthetic.rate), .min = 1e-6,
      .help = "Poisson arrivals at this mean rate, whatever the latency" },
    { KEY("streams", KEY_COUNT, synthetic.streams), .fallback = "1", .min = 1, .max = CLIENT_LIMIT,
      .help = "Sequential streams, spread over the span, which the clients share out" },
    { KEY("zipf", KEY_NUMBER, synthetic.zipf), .max = 10,
      .help = "Skew of random requests: the k-th hottest block or file is drawn as k^-zipf" },
    { KEY("files", KEY_SECTION, synthetic.files), .keys = file_keys,
      .help = "FFSB's pattern: runs of requests within one random file" },
    { KEY("burst", KEY_SECTION, synthetic.burst), .keys = burst_keys,
      .help = "Send only part of the time" },
    { KEY("data", KEY_SIZE, synthetic.data_bytes), .min = 1, .help = "Stop after this much" },
    { 0 },
};

static const struct key fio_keys[] = {
    { KEY("fio", KEY_PATH, path), .help = "A fio job file" },
    { 0 },
};

static const struct key ffsb_keys[] = {
    { KEY("ffsb", KEY_PATH, path), .help = "An FFSB profile" },
    { 0 },
};

static const struct key postmark_keys[] = {
    { KEY("postmark", KEY_PATH, path), .help = "A Postmark configuration" },
    { 0 },
};

static const char *const loop_names[] = { "auto", "open", "closed", NULL };

static const struct key trace_keys[] = {
    { KEY("trace", KEY_PATH, path), .help = "A block trace to replay" },
    { KEY("loop", KEY_CHOICE, replay.loop), .choices = loop_names, .fallback = "auto",
      .help = "`open` keeps the trace's times; `closed` waits for answers" },
    { KEY("clients", KEY_COUNT, replay.clients), .min = 1, .max = CLIENT_LIMIT,
      .help = "Replay closed, with this many requests out and no pauses" },
    { KEY("speed", KEY_NUMBER, replay.speed), .fallback = "1", .min = 1e-3, .max = 1e9,
      .help = "Divides the trace's pauses" },
    { KEY("wrap", KEY_BOOL, replay.wrap), .fallback = "false",
      .help = "Fold offsets past the disk's end back onto it" },
    { KEY("device", KEY_TEXT, replay.device), .help = "Which of the trace's devices to replay" },
    { KEY("format", KEY_TEXT, replay.format),
      .help = "The trace's format, where its content does not identify it" },
    { 0 },
};

const struct workload_form workload_forms[WORKLOAD_KINDS] = {
    [WORKLOAD_NONE] = { "none", NULL },
    [WORKLOAD_SYNTHETIC] = { "synthetic", synthetic_keys },
    [WORKLOAD_FIO] = { "fio", fio_keys },
    [WORKLOAD_FFSB] = { "ffsb", ffsb_keys },
    [WORKLOAD_POSTMARK] = { "postmark", postmark_keys },
    [WORKLOAD_TRACE] = { "trace", trace_keys },
};

/* For a misspelt `trace`, suggests that word in place of listing the synthetic keys. */
static bool check_for_misspelt_kind(const struct node *map, struct error *error)
{
    for (size_t i = 0; map->kind == NODE_MAP && i < map->count; i++) {
        struct suggestion suggestion = { .typed = map->children[i]->key };

        for (enum workload_kind kind = WORKLOAD_FIO; kind < WORKLOAD_KINDS; kind++)
            suggestion_offer(&suggestion, workload_forms[kind].name);
        if (suggestion.best[0])
            return node_key_error(map->children[i], error, "unknown key; %s",
                                  suggestion_text(&suggestion));
    }
    return true;
}

bool workload_parse(struct node *node, void *field, struct error *error)
{
    struct workload_config *workload = field;

    if (node_is_null(node))
        return true;
    workload->node = node;
    workload->kind = WORKLOAD_SYNTHETIC;
    for (enum workload_kind kind = WORKLOAD_FIO; kind < WORKLOAD_KINDS; kind++) {
        if (node_get(node, workload_forms[kind].name))
            workload->kind = kind;
    }
    if (workload->kind == WORKLOAD_SYNTHETIC && !check_for_misspelt_kind(node, error))
        return false;
    if (!keys_parse(workload_forms[workload->kind].keys, node, workload, error))
        return false;
    if (workload->path && access(workload->path, R_OK) != 0)
        return node_error(node_near(node, workload_forms[workload->kind].name), error,
                          "cannot read %s: %m; paths start at the scenario's folder",
                          workload->path);
    return true;
}

double size_mix_mean(const struct size_mix *mix)
{
    double mean = 0;

    for (unsigned i = 0; i < mix->count; i++)
        mean += (double)mix->sizes[i].bytes * mix->sizes[i].share;
    return mean;
}

uint64_t size_mix_largest(const struct size_mix *mix)
{
    uint64_t largest = 0;

    for (unsigned i = 0; i < mix->count; i++)
        largest = MAX(largest, mix->sizes[i].bytes);
    return largest;
}

uint64_t size_mix_smallest(const struct size_mix *mix)
{
    uint64_t smallest = UINT64_MAX;

    for (unsigned i = 0; i < mix->count; i++)
        smallest = MIN(smallest, mix->sizes[i].bytes);
    return smallest;
}

static bool fit_span(struct synthetic_config *load, const struct node *node, uint64_t disk_bytes,
                     struct error *error)
{
    uint64_t largest = size_mix_largest(&load->mix);

    if (load->start_offset >= disk_bytes)
        return node_error(node_near(node, "offset"), error,
                          "this is past the disk's end; write less than %s", SIZE_TEXT(disk_bytes));
    if (load->span_bytes == 0)
        load->span_bytes = disk_bytes - load->start_offset;
    if (load->start_offset + load->span_bytes > disk_bytes)
        return node_error(
            node_near(node, "span"), error,
            "%s reaches past the disk's end; write at most %s, or raise the VM's size",
            SIZE_TEXT(load->span_bytes), SIZE_TEXT(disk_bytes - load->start_offset));
    if (largest > load->span_bytes)
        return node_error(node_near(node, "size"), error,
                          "%s is more than the span; write at most %s", SIZE_TEXT(largest),
                          SIZE_TEXT(load->span_bytes));
    if (load->files.bytes && (load->files.bytes < largest || load->files.bytes > load->span_bytes))
        return node_error(node_near(node, "files"), error,
                          "a file holds a request and fits the span; write a size of %s to %s",
                          SIZE_TEXT(largest), SIZE_TEXT(load->span_bytes));
    return true;
}

bool workload_fit_disk(struct workload_config *workload, uint64_t disk_bytes, struct error *error)
{
    struct synthetic_config *load = &workload->synthetic;

    if (workload->kind != WORKLOAD_SYNTHETIC)
        return true;
    if (load->rate > 0 && load->think_ns > 0)
        return node_error(node_near(workload->node, "think"), error,
                          "arrivals at a rate wait for no answer; remove think or rate");
    if (load->rate > 0 && load->files.bytes && load->clients == 0)
        return node_error(node_near(workload->node, "files"), error,
                          "each client works in a file of its own; add clients");
    if (load->rate == 0 && load->clients == 0)
        load->clients = 1;
    return fit_span(load, workload->node, disk_bytes, error);
}
