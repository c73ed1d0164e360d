/* What every file needs: integer types, a few macros, and allocation that cannot fail. */
#pragma once

#include <assert.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))
#define container_of(pointer, type, member) ((type *)((char *)(pointer)-offsetof(type, member)))
#define PRINTF(format_index) __attribute__((format(printf, format_index, format_index + 1)))
#define UNUSED __attribute__((unused))

/* Each evaluates an argument twice. */
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define CLAMP(value, low, high) MIN(MAX(value, low), high)

#define KiB UINT64_C(1024)
#define MiB (1024 * KiB)
#define GiB (1024 * MiB)
#define TiB (1024 * GiB)
#define SECTOR_BYTES UINT64_C(512)

#define NS_PER_US INT64_C(1000)
#define NS_PER_MS (1000 * NS_PER_US)
#define NS_PER_S (1000 * NS_PER_MS)
#define NEVER_NS INT64_MAX

static inline uint64_t div_up(uint64_t value, uint64_t unit)
{
    return (value + unit - 1) / unit;
}

static inline uint64_t round_up(uint64_t value, uint64_t unit)
{
    return div_up(value, unit) * unit;
}

static inline uint64_t round_down(uint64_t value, uint64_t unit)
{
    return value - value % unit;
}

static inline bool same_text(const char *a, const char *b)
{
    return strcmp(a, b) == 0;
}

static inline bool starts_with(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

/* With a thousand VMs, whatever has waited its turn has left the processor's cache. */
static inline void prefetch_object(const void *object, size_t bytes)
{
    for (size_t offset = 0; offset < bytes; offset += 64)
        __builtin_prefetch((const char *)object + offset);
}

/* These end the program when memory runs out. Whatever a user can make large has a limit that is
 * checked first. xcalloc zeroes. */
#define ALLOCATES __attribute__((returns_nonnull, warn_unused_result))
ALLOCATES void *xcalloc(size_t count, size_t size);
ALLOCATES void *xreallocarray(void *memory, size_t count, size_t size);
ALLOCATES char *xstrdup(const char *text);
ALLOCATES PRINTF(1) char *xasprintf(const char *format, ...);

/* `AUTO_FREE char *path = xasprintf(...)` is freed when it leaves its scope. */
#define AUTO_FREE __attribute__((cleanup(free_indirect)))

static inline void free_indirect(void *pointer)
{
    free(*(void **)pointer);
}
