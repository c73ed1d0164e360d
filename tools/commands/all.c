#include "tools/command.h"

extern const struct subcommand mount_command, umount_command, exec_command, attach_command,
    detach_command, stats_command, ctl_command, run_command, simulate_command, sweep_command,
    report_command, trace_stats_command, trace_convert_command, fit_command, calibrate_command,
    predict_command, consolidate_command, place_command, admit_command, validate_command,
    list_command, show_command, reference_command, doctor_command;

#define COMMANDS(...) ((const struct subcommand *const[]){ __VA_ARGS__, NULL })

const struct command_group command_groups[] = {
    { "Put programs on slow disks",
      COMMANDS(&mount_command, &umount_command, &exec_command, &attach_command, &detach_command,
               &stats_command, &ctl_command) },
    { "Measure a scenario",
      COMMANDS(&run_command, &simulate_command, &sweep_command, &report_command) },
    { "Work with real devices",
      COMMANDS(&trace_stats_command, &trace_convert_command, &fit_command) },
    { "Predict and plan", COMMANDS(&calibrate_command, &predict_command, &consolidate_command,
                                   &place_command, &admit_command, &validate_command) },
    { "Look things up",
      COMMANDS(&list_command, &show_command, &reference_command, &doctor_command) },
    { 0 },
};
