/* The centre of a ball of rows. */
#ifndef SNN_CORE_BUCKETS_CENTRE_H
#define SNN_CORE_BUCKETS_CENTRE_H

#include "core/buckets/split.h"

/* The most rows that a ball can have. */
#define SNN_MAX_BALL_ROWS 1024

/* The sizes of the memory that snn_ball_centre needs. */
extern size_t snn_centre_size(const SnnSpace *space);
extern size_t snn_centre_scratch_size(const SnnSpace *space);

/* How many centres it is worth comparing a row with, for the time that a cost takes. */
extern int snn_centres_to_compare(const SnnSpace *space);

/* For count >= 1 rows.  The result lies in memory, or is one of the rows.  Allocates nothing. */
extern SnnValue snn_ball_centre(const SnnSpace *space, const SnnRow *rows, int count, void *memory,
								void *scratch);

#endif
