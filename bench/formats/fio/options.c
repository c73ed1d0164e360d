#include "bench/formats/fio/options.h"

static const char *const modelled[] = {
    "rw",
    "ioengine",
    "iodepth",
    "size",
    "io_size",
    "filesize",
    "offset",
    "offset_increment",
    "offset_align",
    "number_ios",
    "bs",
    "bsrange",
    "bssplit",
    "blockalign",
    "norandommap",
    "random_distribution",
    "percentage_random",
    "rwmixread",
    "rwmixwrite",
    "numjobs",
    "loops",
    "time_based",
    "stonewall",
    "fsync",
    "fdatasync",
    "direct",
    "buffered",
    "rate_process",
    "kb_base",
    "file_service_type",
    NULL,
};

static const char *const neutral[] = {
    "new_group",
    "group_reporting",
    "invalidate",
    "fadvise_hint",
    "fallocate",
    "overwrite",
    "create_serialize",
    "create_fsync",
    "allow_mounted_write",
    "randrepeat",
    "allrandrepeat",
    "randseed",
    "random_generator",
    "softrandommap",
    "zero_buffers",
    "refill_buffers",
    "scramble_buffers",
    "buffer_pattern",
    "buffer_compress_percentage",
    "buffer_compress_chunk",
    "dedupe_percentage",
    "dedupe_global",
    "dedupe_mode",
    "dedupe_working_set_percentage",
    "iomem_align",
    "per_job_logs",
    "log_entries",
    "log_avg_msec",
    "log_hist_msec",
    "log_hist_coarseness",
    "log_max_value",
    "log_window_value",
    "log_offset",
    "log_prio",
    "log_issue_time",
    "log_compression",
    "log_store_compressed",
    "log_unix_epoch",
    "log_alternate_epoch",
    "bwavgtime",
    "iopsavgtime",
    "clat_percentiles",
    "slat_percentiles",
    "percentile_list",
    "significant_figures",
    "unit_base",
    "clocksource",
    "continue_on_error",
    "ignore_error",
    "error_dump",
    "exitall_on_error",
    "verify_interval",
    "verify_offset",
    "verify_pattern",
    "verify_pattern_interval",
    "verify_fatal",
    "verify_dump",
    "verify_async",
    "verify_state_save",
    "verify_write_sequence",
    "verify_header_seed",
    "do_verify",
    "userspace_reap",
    "fixedbufs",
    "registerfiles",
    "nonvectored",
    "force_async",
    "write_hint",
    "atomic",
    "read_iolog_chunked",
    NULL,
};

static const char *const unmodelled[] = {
    "rw_sequencer",
    "iodepth_batch",
    "iodepth_batch_complete_min",
    "iodepth_batch_complete_max",
    "iodepth_low",
    "serialize_overlap",
    "io_submit_mode",
    "fill_device",
    "file_append",
    "bs_unaligned",
    "bs_is_seq_rand",
    "openfiles",
    "lockfile",
    "sync",
    "sync_file_range",
    "write_barrier",
    "end_fsync",
    "fsync_on_close",
    "create_on_open",
    "create_only",
    "pre_read",
    "unlink_each_loop",
    "verify",
    "verify_only",
    "verify_backlog",
    "verify_backlog_batch",
    "experimental_verify",
    "thinktime_blocks",
    "thinktime_blocks_type",
    "rate_ignore_thinktime",
    "exitall",
    "exit_what",
    "flow",
    "flow_id",
    "flow_sleep",
    "flow_watermark",
    "zonemode",
    "zonesize",
    "zonerange",
    "zoneskip",
    "zonecapacity",
    "max_open_zones",
    "job_max_open_zones",
    "replay_no_stall",
    "replay_scale",
    "replay_align",
    "replay_time_scale",
    "replay_skip",
    "latency_percentile",
    "latency_run",
    "ramp_size",
    NULL,
};

static const char *const unscaled[] = {
    "thinktime_spin",
    "thinktime_iotime",
    "rate_min",
    "rate_iops_min",
    "rate_cycle",
    "max_latency",
    "latency_target",
    "latency_window",
    "steadystate",
    "steadystate_duration",
    "steadystate_ramp_time",
    "steadystate_check_interval",
    NULL,
};

static const char *const rewritten[] = {
    "name",      "wait_for",   "filename",        "directory", "filename_format", "nrfiles",
    "unlink",    "read_iolog", "replay_redirect", "runtime",   "ramp_time",       "startdelay",
    "thinktime", "rate",       "rate_iops",       NULL,
};

static const char *const logs[] = {
    "write_bw_log", "write_iops_log", "write_lat_log", "write_hist_log", "write_iolog", NULL,
};

/* A job that is no thread leaves its session, and so could outlive a run. */
static const char *const overridden[] = {
    "thread",
    "description",
    "lat_percentiles",
    "stats",
    "gtod_reduce",
    "disable_lat",
    "disable_clat",
    "disable_slat",
    "disable_bw_measurement",
    "unified_rw_reporting",
    "disk_util",
    "allow_file_create",
    "unique_filename",
    "filetype",
    NULL,
};

static const char *const host[] = {
    "ioscheduler",
    "cgroup",
    "cgroup_weight",
    "cgroup_nodelete",
    "uid",
    "gid",
    "nice",
    "prio",
    "prioclass",
    "priohint",
    "cmdprio",
    "cmdprio_class",
    "cmdprio_percentage",
    "cmdprio_bssplit",
    "cpumask",
    "cpus_allowed",
    "cpus_allowed_policy",
    "verify_async_cpus",
    "log_compression_cpus",
    "gtod_cpu",
    "numa_cpu_nodes",
    "numa_mem_policy",
    "mem",
    "hugepage-size",
    "lockmem",
    "hipri",
    "hipri_percentage",
    "sqthread_poll",
    "sqthread_poll_cpu",
    "nowait",
    "uncached",
    NULL,
};

static const char *const *const names_by_role[] = {
    [FIO_MODELLED] = modelled,     [FIO_NEUTRAL] = neutral,     [FIO_UNMODELLED] = unmodelled,
    [FIO_UNSCALED] = unscaled,     [FIO_REWRITTEN] = rewritten, [FIO_LOG] = logs,
    [FIO_OVERRIDDEN] = overridden, [FIO_HOST] = host,
};

static const char *const aliases[][2] = {
    { "readwrite", "rw" },
    { "blocksize", "bs" },
    { "blocksize_range", "bsrange" },
    { "blocksize_unaligned", "bs_unaligned" },
    { "ba", "blockalign" },
    { "io_limit", "io_size" },
    { "fileoffset", "offset" },
    { "fill_fs", "fill_device" },
    { "nr_files", "nrfiles" },
    { "timeout", "runtime" },
    { "wait_for_previous", "stonewall" },
    { "iodepth_batch_submit", "iodepth_batch" },
    { "iodepth_batch_complete", "iodepth_batch_complete_min" },
    { "iomem", "mem" },
    { "mem_align", "iomem_align" },
    { "ratemin", "rate_min" },
    { "ratecycle", "rate_cycle" },
    { "disable_bw", "disable_bw_measurement" },
    { "ss", "steadystate" },
    { "ss_dur", "steadystate_duration" },
    { "ss_ramp", "steadystate_ramp_time" },
    { "ss_interval", "steadystate_check_interval" },
};

#define RUNS_COMMAND "runs a command, which diskbed does not allow; remove it"

static const char *const refusals[][2] = {
    { "exec_prerun", RUNS_COMMAND },
    { "exec_postrun", RUNS_COMMAND },
    { "profile", "brings jobs and targets of its own; write the jobs out" },
    { "opendir", "uses files that exist outside the VM; write nrfiles and filesize instead" },
    { "merge_blktrace_file",
      "writes a file of its own; merge first, and give the result as read_iolog" },
    { "verify_state_load", "reads a file of an earlier run, which is not kept; remove it" },
};

bool fio_option_find(const char *typed, const char **name, enum fio_role *role, struct error *error)
{
    struct suggestion suggestion = { .typed = typed };

    for (size_t i = 0; i < ARRAY_SIZE(aliases); i++) {
        if (same_text(typed, aliases[i][0]))
            typed = aliases[i][1];
    }
    for (size_t i = 0; i < ARRAY_SIZE(refusals); i++) {
        if (same_text(typed, refusals[i][0]))
            return bad_input(error, "%s %s", typed, refusals[i][1]);
    }
    for (*role = 0; *role < ARRAY_SIZE(names_by_role); ++*role) {
        for (const char *const *known = names_by_role[*role]; (*name = *known); known++) {
            if (same_text(typed, *name))
                return true;
        }
    }
    for (size_t i = 0; i < ARRAY_SIZE(names_by_role); i++) {
        for (const char *const *known = names_by_role[i]; *known; known++)
            suggestion_offer(&suggestion, *known);
    }
    return bad_input(error, "\"%.60s\" is no option of fio that diskbed knows to be safe; %s",
                     typed, suggestion.best[0] ? suggestion_text(&suggestion) : "remove it");
}

static const struct fio_engine engines[] = {
    { "psync", .moves_data = true },
    { "sync", .moves_data = true },
    { "vsync", .moves_data = true },
    { "pvsync", .moves_data = true },
    { "pvsync2", .moves_data = true },
    { "libaio", .is_asynchronous = true, .moves_data = true },
    { "io_uring", .is_asynchronous = true, .moves_data = true },
    { "posixaio", .moves_data = true }, /* glibc sends one request of a file at a time */
    { "mmap", .moves_data = true },
    { "splice", .moves_data = true },
    { "falloc" },
    { "ftruncate" },
    { "filecreate" },
    { "filestat" },
    { "filedelete" },
};

const struct fio_engine *fio_engine_find(const char *name, struct error *error)
{
    struct suggestion suggestion = { .typed = name };

    for (size_t i = 0; i < ARRAY_SIZE(engines); i++) {
        if (same_text(name, engines[i].name))
            return &engines[i];
        suggestion_offer(&suggestion, engines[i].name);
    }
    return null_bad_input(error, "the engine \"%.60s\" does not work on a VM's files; %s", name,
                          suggestion_text(&suggestion));
}
