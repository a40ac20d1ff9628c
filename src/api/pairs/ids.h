/* Ids of any type that can be sorted.  A join knows them by numbers that keep their order. */
#ifndef SNN_API_PAIRS_IDS_H
#define SNN_API_PAIRS_IDS_H

#include "core/pairs/pairs.h"

typedef struct SnnIds SnnIds;

/* Takes up to so much memory while it sorts, and as much again from then on. */
extern SnnIds *snn_ids_begin(Oid type, Oid collation, size_t memory);

/* For the row at an offset of the input. */
extern void snn_ids_add(SnnIds *ids, Datum id, uint64 offset);

/* Gives each row its id's number. */
extern void snn_ids_number(SnnIds *ids, SnnPairInput *input);

/* The id of one of a result's two columns, valid until the next for that column. */
extern Datum snn_ids_get(SnnIds *ids, int column, int64 number);
extern void snn_ids_end(SnnIds *ids);

#endif
