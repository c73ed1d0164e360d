/* Reading JSON documents. */
#pragma once

#include <jansson.h>

#include "emul/core/base.h"

/* `AUTO_JSON json_t *result = ...` loses its reference when it leaves its scope. */
#define AUTO_JSON __attribute__((cleanup(json_decrefp)))

/* The value under a path of keys such as "all.latency_ms.mean", or NULL; the number there, or 0. */
json_t *json_at(const json_t *object, const char *path);
double json_number_at(const json_t *object, const char *path);
