/* A plugin that registers the scheduler `round-robin`: one command from each waiting VM in turn,
 * or with `quantum: N` under `vmm`, up to N.
 *
 *   cc -shared -fPIC -o rr.so scheduler.c $(pkg-config --cflags --libs diskbed)
 *   diskbed simulate three-vms --plugin rr.so --set datastores.lun0.vmm.scheduler=round-robin
 */
#include <diskbed.h>

struct settings {
    unsigned quantum;
};

static const struct diskbed_key keys[] = {
    { .name = "quantum",
      .type = DISKBED_KEY_COUNT,
      .offset = offsetof(struct settings, quantum),
      .fallback = "1",
      .help = "The most commands that a VM issues in one turn",
      .min = 1,
      .max = 1024,
      .live = true },
    { .name = NULL },
};

/* One for each datastore: the queues that wait, in the order of their turns. */
struct round_robin {
    const struct settings *settings;
    struct diskbed_queue *first, *last;
    struct diskbed_queue *current; /* whose turn it was at the last pick */
    unsigned issued;               /* in that turn */
};

/* One for each queue. */
struct link {
    struct diskbed_queue *next;
};

static struct link *link_of(struct diskbed_queue *queue)
{
    return diskbed_queue_state(queue);
}

static void init(void *state, struct diskbed_host *host, const void *settings)
{
    (void)host;
    ((struct round_robin *)state)->settings = settings;
}

/* A queue goes to the back, unless its turn is not over. */
static void enqueue(void *state, struct diskbed_queue *queue)
{
    struct round_robin *rr = state;

    link_of(queue)->next = NULL;
    if (!rr->first) {
        rr->first = rr->last = queue;
    } else if (queue == rr->current && rr->issued < rr->settings->quantum) {
        link_of(queue)->next = rr->first;
        rr->first = queue;
    } else {
        link_of(rr->last)->next = queue;
        rr->last = queue;
    }
}

/* It is called only while a queue is enqueued. */
static struct diskbed_queue *pick(void *state)
{
    struct round_robin *rr = state;
    struct diskbed_queue *queue = rr->first;

    if (queue != rr->current || rr->issued >= rr->settings->quantum)
        rr->issued = 0;
    rr->issued++;
    rr->current = queue;
    rr->first = link_of(queue)->next;
    return queue;
}

int diskbed_plugin_init(void)
{
    static const struct diskbed_scheduler round_robin = {
        .abi_version = DISKBED_ABI_VERSION,
        .name = "round-robin",
        .help = "One command from each waiting VM in turn",
        .keys = keys,
        .settings_size = sizeof(struct settings),
        .state_size = sizeof(struct round_robin),
        .queue_state_size = sizeof(struct link),
        .init = init,
        .enqueue = enqueue,
        .pick = pick,
    };

    return diskbed_register_scheduler(&round_robin);
}
