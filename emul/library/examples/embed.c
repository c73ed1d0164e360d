/* Runs a scenario's stack inside this program: each VM keeps 8 random reads of 4 KiB in flight for
 * a second of virtual time. It prints the result as JSON, and its own counts on standard error.
 *
 *   cc -o embed embed.c $(pkg-config --cflags --libs diskbed)
 *   ./embed [SCENARIO [KEY=VALUE...]]
 */
#include <diskbed.h>
#include <stdio.h>
#include <stdlib.h>

enum { DEPTH = 8, BLOCK_BYTES = 4096, DURATION_NS = 1000000000 };

struct reader {
    struct diskbed *bed;
    int vm;
    uint64_t random;
    long reads;
    double latency_ns; /* summed over them */
};

static void fail(void)
{
    fprintf(stderr, "%s\n", diskbed_last_error());
    exit(1);
}

static void read_ended(void *context, int status, int64_t latency_ns);

static void read_block(struct reader *reader)
{
    uint64_t blocks = (uint64_t)diskbed_vm_size(reader->bed, reader->vm) / BLOCK_BYTES;

    reader->random = reader->random * 6364136223846793005U + 1442695040888963407U;

    uint64_t offset = blocks > 0 ? (reader->random >> 24) % blocks * BLOCK_BYTES : 0;

    if (diskbed_submit(reader->bed, reader->vm, DISKBED_READ, offset, BLOCK_BYTES, read_ended,
                       reader) < 0)
        fail();
}

static void read_ended(void *context, int status, int64_t latency_ns)
{
    struct reader *reader = context;

    if (status == 0) {
        reader->reads++;
        reader->latency_ns += (double)latency_ns;
    }
    read_block(reader);
}

int main(int argc, char **argv)
{
    struct diskbed *bed = argc > 1 ? diskbed_open(argv[1], (const char *const *)argv + 2)
                                   : diskbed_open("three-vms", NULL);

    if (!bed)
        fail();

    int count = diskbed_vm_count(bed);
    struct reader *readers = calloc((size_t)count, sizeof(*readers));

    if (!readers)
        abort();
    for (int vm = 0; vm < count; vm++) {
        readers[vm] = (struct reader){ .bed = bed, .vm = vm, .random = (uint64_t)vm };
        for (int i = 0; i < DEPTH; i++)
            read_block(&readers[vm]);
    }

    /* A simulator with events of its own advances to whichever comes first. Without any, one call
     * with DURATION_NS would do. */
    while (diskbed_now(bed) < DURATION_NS) {
        int64_t next_ns = diskbed_next_event(bed);

        if (diskbed_advance(bed, next_ns < DURATION_NS ? next_ns : DURATION_NS) < 0)
            fail();
    }
    for (const struct reader *reader = readers; reader < readers + count; reader++)
        fprintf(stderr, "%s: %ld reads, %.3f ms each\n", diskbed_vm_name(bed, reader->vm),
                reader->reads,
                reader->reads > 0 ? reader->latency_ns / (double)reader->reads / 1e6 : 0);

    char *report = diskbed_report(bed);

    puts(report);
    free(report);
    diskbed_close(bed);
    free(readers);
    return 0;
}
