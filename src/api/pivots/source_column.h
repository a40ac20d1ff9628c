/* A column that a user names, read by SQL so that privileges and row-level security apply. */
#ifndef SNN_API_PIVOTS_SOURCE_COLUMN_H
#define SNN_API_PIVOTS_SOURCE_COLUMN_H

#include "nodes/params.h"

typedef struct SnnSourceColumn
{
	Oid type;
	const char *column; /* both quoted for a query */
	const char *table;
} SnnSourceColumn;

extern SnnSourceColumn snn_source_column(Oid table, const char *column);

/* values holds the query's columns.  The current memory context is reset between calls. */
typedef void (*SnnRowVisitor)(void *context, const Datum *values);

/* Runs a read-only query of one or two columns, and visits each row whose first is not null. */
extern void snn_visit_rows(const char *query, ParamListInfo parameters, SnnRowVisitor visit,
						   void *context);

#endif
