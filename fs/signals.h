/* SIGINT, SIGTERM and SIGHUP as a request to stop, for code that must clean up first. */
#pragma once

#include "emul/core/error.h"

/* From the first until the second, these signals only set a mark. Calls may nest. */
void stop_signals_catch(void);
void stop_signals_release(void);

/* For a child after fork: the default actions are back, and the mark is cleared. */
void stop_signals_forget(void);

/* The signal that came last, or 0. */
int stop_signal(void);

/* Becomes readable when one comes, and stays so. */
int stop_signal_fd(void);

/* True unless one came. */
bool check_not_stopped(struct error *error);
