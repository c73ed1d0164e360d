/* A task's files in its VM's tree. They lie in the folder files/TOOL, which the task's own folder
 * reaches through the link `tree`. Every path that a tool is given starts there, so it is short and
 * plain wherever the mount lies.
 */
#pragma once

#include "bench/run/runner.h"

/* Forks the process that makes that folder and then calls the runner's lay_out. Its id, or -1. */
pid_t task_lay_out(struct task *task, struct error *error);

/* Gives a file its blocks and at least this size, without writing to it. */
bool allocate_file(const char *path, uint64_t bytes, struct error *error);

/* Replaces the process with a tool, and so returns only to fail. */
bool exec_tool(const char *const *argv, struct error *error);
