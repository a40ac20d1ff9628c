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

/* The same for its owner alone, whether that may read the values or not. */
extern SnnIndexArgument snn_index_argument_open_own(Oid index, LOCKMODE lock);

/* Errors unless the caller may read all of the index's values, or all of the table's too. */
extern void snn_index_argument_check_rights(SnnIndexArgument argument);
extern void snn_index_argument_require_whole_table(SnnIndexArgument argument);

/* Visits the index, or else those of its partitions, for which the parent's rights count. */
typedef void (*SnnIndexVisitor)(SnnIndexArgument argument, void *context);
extern void snn_index_argument_visit(SnnIndexArgument argument, SnnIndexVisitor visit,
									 void *context);

/* For the functions that work on one index's pages, and those that work on this server's. */
extern void snn_index_argument_refuse_partitioned(SnnIndexArgument argument);
extern void snn_index_argument_refuse_distributed(SnnIndexArgument argument);

typedef struct SnnCaller
{
	Oid user;
	int security;
	int settings_level;
	MemoryContext context;
} SnnCaller;

/*
 * In between, the index's expressions and distance function run as the table's owner, as they do
 * in REINDEX, unless that is InvalidOid.  The current memory context is a temporary one.
 */
extern SnnCaller snn_become(Oid owner);
extern void snn_become_caller(SnnCaller caller);

#endif
