/*
 * The columns of an index beside the one with the distance.  The index keeps a 64-bit code of each
 * value.  Values may share a code, so the executor checks each condition again.
 */
#ifndef SNN_INDEX_COLUMNS_KEYS_H
#define SNN_INDEX_COLUMNS_KEYS_H

#include "fmgr.h"
#include "nodes/primnodes.h"
#include "utils/relcache.h"

#include "core/buckets/groups.h"

#define SNN_NULL_CODE PG_INT64_MIN
#define SNN_LEAST_CODE (SNN_NULL_CODE + 1)

typedef struct SnnKey
{
	int column; /* from 0 */
	Oid type;	/* never a domain */
	Oid collation;
	FmgrInfo *hash; /* NULL if the codes keep the order of the values */
	uint32 signature;
} SnnKey;

typedef struct SnnKeys
{
	int count;
	int leading; /* so many come before the distance, which is thus this column */
	SnnKey *each;
} SnnKeys;

static inline uint32
snn_key_codes_size(const SnnKeys *keys)
{
	return sizeof(int64) * keys->count;
}

/* From 0.  Raises an error if no column has a distance, or it is not clear which is meant. */
extern int snn_distance_column(Relation index);

/* NULL for a column of the table. */
extern Expr *snn_column_expression(Relation index, int column);
extern SnnKeys snn_keys_of_index(Relation index);

/* Integers, floats, booleans, dates and timestamps.  Their codes compare across types. */
extern bool snn_type_has_ordered_codes(Oid type);
extern int64 snn_ordered_code(Oid type, Datum value);
extern int64 snn_hashed_code(FmgrInfo *hash, Oid collation, Datum value);

/* Allocates the codes of a row from all its columns.  NULL without keys. */
extern int64 *snn_key_codes(const SnnKeys *keys, const Datum *values, const bool *nulls);

/* The groups of the rows that have these codes for the first key, or for all leading keys. */
extern SnnGroups snn_groups_of_first(const SnnKeys *keys, int64 code);
extern SnnGroups snn_groups_of_row(const SnnKeys *keys, const int64 *codes);

#endif
