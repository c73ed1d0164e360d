/* libdiskbed: diskbed's storage stack in virtual time, and its interface for plugins.
 * `man 3 diskbed` is the reference, and share/diskbed/examples has two whole programs.
 *
 * Times are in nanoseconds and sizes in bytes. A call that fails changes nothing, returns NULL or a
 * negative errno value, and leaves a message for diskbed_last_error.
 */
#ifndef DISKBED_H
#define DISKBED_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Rises when a struct below gains members, always at its end. Every earlier value stays valid. */
#define DISKBED_ABI_VERSION 1

#define DISKBED_NEVER INT64_MAX

enum diskbed_op { DISKBED_READ, DISKBED_WRITE, DISKBED_FLUSH, DISKBED_DISCARD };

/* Why this thread's last failing call failed. The next such call overwrites the text. */
const char *diskbed_last_error(void);

/* ---- Running a scenario ---- */

/* The stack of one scenario. One thread at a time may use it; several stacks are independent. */
struct diskbed;

/* `scenario` is a file or a shipped name. `overrides` is NULL, or KEY=VALUE strings as for --set
 * that end with NULL. The clock stands at 0 with the caches warm; no workload runs. */
struct diskbed *diskbed_open(const char *scenario, const char *const *overrides);

/* Drops the requests in flight without calling back. Takes NULL too. */
int diskbed_close(struct diskbed *bed);

/* VMs are numbered from 0 in the scenario's order. A name lasts until diskbed_close. */
int diskbed_vm_count(const struct diskbed *bed);
int diskbed_vm_find(const struct diskbed *bed, const char *name);
const char *diskbed_vm_name(const struct diskbed *bed, int vm);
int64_t diskbed_vm_size(const struct diskbed *bed, int vm);

/* Called once, within diskbed_advance, with the clock at the request's end. `status` is 0, or -EIO
 * after a fault. It may call anything but diskbed_advance and diskbed_close. */
typedef void diskbed_done_fn(void *context, int status, int64_t latency_ns);

/* A request arrives now. A flush has offset and bytes 0. `done` may be NULL. */
int diskbed_submit(struct diskbed *bed, int vm, enum diskbed_op op, uint64_t offset, uint64_t bytes,
                   diskbed_done_fn *done, void *context);

int64_t diskbed_now(const struct diskbed *bed);

/* When the stack next has something to do, or DISKBED_NEVER. No request ends before then. */
int64_t diskbed_next_event(struct diskbed *bed);

/* Does all that is due up to and including `until_ns`, and leaves the clock there. */
int diskbed_advance(struct diskbed *bed, int64_t until_ns);

/* Carries out an action as `diskbed ctl` takes it, such as "set vms.db.weight=4" or "reset". */
int diskbed_control(struct diskbed *bed, const char *action);

/* The JSON of `diskbed simulate --json`, since the start or the last reset. Free it with free(). */
char *diskbed_report(struct diskbed *bed);

/* ---- Adding schedulers and drive models ---- */

/* With the type of the member that each fills. */
enum diskbed_key_type {
    DISKBED_KEY_BOOL,      /* bool */
    DISKBED_KEY_COUNT,     /* unsigned */
    DISKBED_KEY_NUMBER,    /* double */
    DISKBED_KEY_SIZE,      /* uint64_t, bytes */
    DISKBED_KEY_TIME,      /* int64_t, nanoseconds */
    DISKBED_KEY_BANDWIDTH, /* double, bytes a second */
    DISKBED_KEY_SHARE,     /* double, 0 to 1 */
    DISKBED_KEY_TEXT,      /* const char * */
    DISKBED_KEY_PATH       /* const char *, made absolute */
};

/* A scenario key that fills a member of your settings struct. A table ends with a NULL name. */
struct diskbed_key {
    const char *name;
    enum diskbed_key_type type;
    size_t offset;        /* of the member */
    const char *fallback; /* the default as a user would type it; with NULL the member stays 0 */
    const char *help;
    double min, max; /* in the member's unit; a max of 0 is the type's own limit */
    bool required;
    bool live; /* may change during a run; not for a text or a path */
};

/* The library fills it in; it is never yours to allocate or copy. */
struct diskbed_command {
    enum diskbed_op op;
    uint64_t offset, bytes; /* on the VM's disk for a scheduler, on the drive for a drive model */
    int64_t arrival_ns;     /* at the hypervisor or the drive, by diskbed_host_now */
};

/* The surroundings of one scheduler or one drive. */
struct diskbed_host;

/* Virtual time from an arbitrary origin. */
int64_t diskbed_host_now(const struct diskbed_host *host);

/* Uniform in [0, 1), and fixed by the scenario's seed. */
double diskbed_host_random(struct diskbed_host *host);

/* Has `timer` called after the delay. It replaces the last one; DISKBED_NEVER only cancels it. */
int diskbed_host_set_timer(struct diskbed_host *host, int64_t delay_ns);

/* The commands of one VM that wait at one datastore, oldest first. It lasts until `destroy`. */
struct diskbed_queue;

enum diskbed_priority { DISKBED_REAL_TIME, DISKBED_BEST_EFFORT, DISKBED_IDLE };

void *diskbed_queue_state(struct diskbed_queue *queue);
const char *diskbed_queue_vm(const struct diskbed_queue *queue); /* NULL for migration traffic */
double diskbed_queue_weight(const struct diskbed_queue *queue);
int diskbed_queue_priority(const struct diskbed_queue *queue); /* an enum diskbed_priority */

/* NULL for an empty queue. It holds until your callback returns, since merging may enlarge it. */
const struct diskbed_command *diskbed_queue_first(struct diskbed_queue *queue);

/* Each datastore that names the scheduler gets `state_size` zeroed bytes, which every callback
 * receives, and `queue_state_size` for each queue. Only `enqueue` and `pick` are required. */
struct diskbed_scheduler {
    unsigned abi_version; /* DISKBED_ABI_VERSION */
    const char *name, *help;
    const struct diskbed_key *keys; /* under `vmm`; may be NULL */
    size_t settings_size;           /* at most 512 */
    size_t state_size, queue_state_size;
    bool uses_priorities;

    /* Why the settings are refused, or NULL. */
    const char *(*check)(const void *settings);

    /* `host` and `settings` last until `destroy`. */
    void (*init)(void *state, struct diskbed_host *host, const void *settings);
    void (*destroy)(void *state);

    /* The queue has a command to issue, and is yours until you return it from `pick`. */
    void (*enqueue)(void *state, struct diskbed_queue *queue);

    /* The device has room: which queue's first command goes? If that queue has more, it is enqueued
     * again at once. After NULL, you are asked when a command arrives or ends, or after `timer`. */
    struct diskbed_queue *(*pick)(void *state);

    void (*ended)(void *state, struct diskbed_queue *queue, const struct diskbed_command *command);
    void (*timer)(void *state);
};

/* Each drive gets `state_size` zeroed bytes. Only `submit` is required. The members that a
 * scheduler has too mean the same. */
struct diskbed_drive_model {
    unsigned abi_version;
    const char *name, *help;
    const struct diskbed_key *keys; /* under `drive` */
    size_t settings_size, state_size;

    const char *(*check)(const void *settings);
    uint64_t (*capacity)(const void *settings); /* without it, or with 0, there is no limit */
    void (*init)(void *state, struct diskbed_host *host, const void *settings);
    void (*destroy)(void *state);

    /* The command is yours until you pass it to diskbed_command_finish, now or later. */
    void (*submit)(void *state, struct diskbed_command *command);

    /* Its delay is over. The command is gone when this returns. */
    void (*ended)(void *state, const struct diskbed_command *command);
    void (*timer)(void *state);
};

/* Ends a drive's command after the delay. */
int diskbed_command_finish(struct diskbed_command *command, int64_t delay_ns);

/* These copy the struct and its keys, but not the strings. They hold for the whole process, and
 * must not run while another thread is in the library. */
int diskbed_register_scheduler(const struct diskbed_scheduler *scheduler);
int diskbed_register_drive_model(const struct diskbed_drive_model *model);

/* A plugin defines this, and `diskbed --plugin` calls it once. It registers, and returns 0. */
#ifdef __GNUC__
__attribute__((visibility("default")))
#endif
int diskbed_plugin_init(void);

#ifdef __cplusplus
}
#endif

#endif
