#include "tools/command.h"

extern const struct command mount_command, umount_command, exec_command, attach_command,
    detach_command, stats_command, ctl_command, run_command, simulate_command, sweep_command,
    trace_stats_command, trace_convert_command, fit_command, calibrate_command, predict_command,
    consolidate_command, place_command, admit_command, validate_command;

static const struct command *const group0[] = {
#if __has_include("tools/commands/mount.c")
    &mount_command,
#endif
#if __has_include("tools/commands/umount.c")
    &umount_command,
#endif
#if __has_include("tools/commands/exec.c")
    &exec_command,
#endif
#if __has_include("tools/commands/attach.c")
    &attach_command,
#endif
#if __has_include("tools/commands/detach.c")
    &detach_command,
#endif
#if __has_include("tools/commands/stats.c")
    &stats_command,
#endif
#if __has_include("tools/commands/ctl.c")
    &ctl_command,
#endif
    NULL,
};

static const struct command *const group1[] = {
#if __has_include("tools/commands/run.c")
    &run_command,
#endif
#if __has_include("tools/commands/simulate.c")
    &simulate_command,
#endif
#if __has_include("tools/commands/sweep.c")
    &sweep_command,
#endif
    NULL,
};

static const struct command *const group2[] = {
#if __has_include("tools/commands/trace_stats.c")
    &trace_stats_command,
#endif
#if __has_include("tools/commands/trace_convert.c")
    &trace_convert_command,
#endif
#if __has_include("tools/commands/fit.c")
    &fit_command,
#endif
    NULL,
};

static const struct command *const group3[] = {
#if __has_include("tools/commands/calibrate.c")
    &calibrate_command,
#endif
#if __has_include("tools/commands/predict.c")
    &predict_command,
#endif
#if __has_include("tools/commands/consolidate.c")
    &consolidate_command,
#endif
#if __has_include("tools/commands/place.c")
    &place_command,
#endif
#if __has_include("tools/commands/admit.c")
    &admit_command,
#endif
#if __has_include("tools/commands/validate.c")
    &validate_command,
#endif
    NULL,
};

extern const struct command list_command, show_command, reference_command, report_command,
    doctor_command;

static const struct command *const group4[] = {
#if __has_include("tools/commands/list.c")
    &list_command,
#endif
#if __has_include("tools/commands/show.c")
    &show_command,
#endif
#if __has_include("tools/commands/reference.c")
    &reference_command,
#endif
#if __has_include("tools/commands/report.c")
    &report_command,
#endif
#if __has_include("tools/commands/doctor.c")
    &doctor_command,
#endif
    NULL,
};

const struct command_group command_groups[] = {
    { "Put programs on slow disks", group0 },
    { "Measure a scenario", group1 },
    { "Work with real devices", group2 },
    { "Predict and plan", group3 },
    { "Look things up", group4 },
    { 0 },
};
