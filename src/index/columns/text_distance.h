/* Edit distance between strings in the server's encoding, given as their bare bytes. */
#ifndef SNN_INDEX_COLUMNS_TEXT_DISTANCE_H
#define SNN_INDEX_COLUMNS_TEXT_DISTANCE_H

#include "core/base/metric.h"

extern double snn_text_distance(SnnValue a, SnnValue b);

/* The distance from a to each of the others; much faster than one call for each. */
extern void snn_text_distances(SnnValue a, const SnnValue *others, int count, double *out);

/* A distance between two such values uses only the stack, and cannot raise an error. */
extern bool snn_text_thread_safe(SnnValue value);

/* A copy in lower case, as citext compares it. */
extern SnnValue snn_text_lower(SnnValue string);

extern SnnCharLength snn_server_char_length(void);

#endif
