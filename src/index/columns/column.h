/* A column type under an operator class: how its datums become values, and their metric. */
#ifndef SNN_INDEX_COLUMNS_COLUMN_H
#define SNN_INDEX_COLUMNS_COLUMN_H

#include "fmgr.h"
#include "utils/relcache.h"

#include "core/base/metric.h"

/* A user's class has only the first; ours have the second as well. */
#define SNN_PROC_DISTANCE 1
#define SNN_PROC_COLUMN 2
#define SNN_PROC_COUNT 2

/* The relative error of a cost: a user's function may round to float4. */
#define SNN_COST_ERROR 1e-6

typedef struct SnnColumn SnnColumn;

struct SnnColumn
{
	SnnMetric metric; /* first, so that its callbacks can reach the column */
	Oid type;		  /* never a domain */
	int variant;	  /* if another server may decode a datum differently: this one's way */

	/* A value cannot be turned back into a datum, and its index is always balls. */
	bool lacks_pivots;

	/*
	 * Detoasts and validates a datum of the column's type or of a query type of its family.  The
	 * value may point into the datum or into the current memory context.
	 */
	SnnValue (*decode)(const SnnColumn *column, Datum datum);

	/*
	 * The SQL operator's result is within this share of the real distance (of 1 for cosine, of
	 * the product of the lengths for inner product).  NULL for operators that sum in double.
	 */
	double (*operator_error)(int dimensions);
};

/*
 * Support function SNN_PROC_COLUMN is given a pointer to the OID of the column's type, and returns
 * a new column with its metric and its decode set.
 */
#define PG_GETARG_COLUMN_TYPE() (*(const Oid *) PG_GETARG_POINTER(0))

/* A vector's dimensions or a sketch's bits; 0 where values may differ in length. */
extern int snn_column_length(const SnnColumn *column, SnnValue value);

/* The greatest such length. */
extern int snn_column_longest(const SnnColumn *column);

/* Raises the error that names both lengths, if they differ. */
extern void snn_column_check_length(const SnnColumn *column, int expected, int actual);

/* Raises an error unless decode can read a query of this type, which is not the class's own. */
extern void snn_column_check_query_type(const SnnColumn *column, Oid type);

/* Raises an error if it lacks pivots. */
extern void snn_column_check_pivots(const SnnColumn *column);

#endif
