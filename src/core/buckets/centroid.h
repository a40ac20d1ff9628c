/* The centroid of a ball of rows. */
#ifndef SNN_CORE_BUCKETS_CENTROID_H
#define SNN_CORE_BUCKETS_CENTROID_H

#include "core/buckets/split.h"

/* The most rows that a ball can have. */
#define SNN_MAX_BALL_ROWS 1024

/* The sizes of the memory that snn_ball_centroid needs. */
extern size_t snn_centroid_size(const SnnSpace *space);
extern size_t snn_centroid_scratch_size(const SnnSpace *space);

/* How many centroids it is worth comparing a row with, for the time that a cost takes. */
extern int snn_centroids_to_compare(const SnnSpace *space);

/* For count >= 1 rows.  The result lies in memory, or is one of the rows.  Allocates nothing. */
extern SnnValue snn_ball_centroid(const SnnSpace *space, const SnnRow *rows, int count,
								  void *memory, void *scratch);

#endif
