/* Writes a trace of each VM as FOLDER/VM.csv: a row for each request that succeeds while the
 * recorder is on, in the order of arrival. The files appear when the recorder is closed.
 */
#pragma once

#include "emul/stack/stack.h"
#include "emul/text/trace_csv.h"

struct recorder;

/* Gets the same rows, as they are written. It lies inside its owner's struct. */
struct trace_listener {
    void (*on_row)(struct trace_listener *listener, unsigned vm, const struct trace_row *row);
};

/* Opens the files, so that a bad folder is found before the run. Without a folder it writes none.
 */
struct recorder *recorder_open(const struct scenario *scenario, const char *folder,
                               struct error *error);

void recorder_listen(struct recorder *recorder, struct trace_listener *listener);

/* Becomes the observer of a stack with nothing in flight. Times count from its present. */
void recorder_attach(struct recorder *recorder, struct stack *stack);

/* It starts off. This and the two below take NULL too. */
void recorder_switch(struct recorder *recorder, bool on);

/* Both free the recorder; the stack must not run afterwards. Only the first keeps the files. */
bool recorder_close(struct recorder *recorder, struct error *error);
void recorder_discard(struct recorder *recorder);
