/* A real mount on the folder "mnt". Whatever a test leaves mounted is released after it. */
#pragma once

#include <sys/types.h>

#include "tests/support/shell.h"

/* Writes s.yaml: one fixed drive with this latency, and the VMs "a" and "b" of this size. */
void write_fixed_scenario(const char *latency, const char *size);

/* Writes it and mounts it, with further options. Skips the test without FUSE. */
void mount_fixed(const char *latency, const char *size, const char *options);

json_t *mount_result(void);
pid_t daemon_pid(void);

/* Waits until a figure of the live result has reached a value. */
void await_figure(const char *path, double least);

bool is_mounted(void);
