/* An index that a user names: opening it, the caller's right to it, and running as its owner. */
#ifndef SNN_API_INSPECT_INDEX_ARGUMENT_H
#define SNN_API_INSPECT_INDEX_ARGUMENT_H

#include "storage/lockdefs.h"
#include "utils/rel.h"

typedef struct SnnIndexArgument
{
	Relation table;
	Relation index;
	LOCKMODE lock;
} SnnIndexArgument;

/* Locks both.  An error unless it is a usable sketchnn index whose values the caller may read. */
extern SnnIndexArgument snn_index_argument_open(Oid index, LOCKMODE lock);
extern void snn_index_argument_close(SnnIndexArgument argument);

/* Opens an index of a partition, whose parent's rights count.  index is NULL if it is gone. */
extern SnnIndexArgument snn_index_argument_open_partition(Oid index, LOCKMODE lock);

/* For the functions that work on one index's pages. */
extern void snn_index_argument_refuse_partitioned(SnnIndexArgument argument);

typedef struct SnnCaller
{
	Oid user;
	int security;
	int settings_level;
	MemoryContext context;
} SnnCaller;

/*
 * In between, the index's expressions and distance function run as the table's owner, as they do
 * in REINDEX, and the current memory context is a temporary one.
 */
extern SnnCaller snn_become_owner(Relation table);
extern void snn_become_caller(SnnCaller caller);

#endif
